/* FK, the Jacobian and IK of one pose, where Python's own overhead exceeds the arithmetic.
 *
 * Each function answers only the plain case. For any other input, and for a pose out of reach, it
 * returns None and the Python code takes over, so every error comes from there.
 *
 * It uses neither NumPy's C interface nor more than Python's stable one: one build serves every
 * version of both.
 */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include <math.h>
#include <stdbool.h>
#include <string.h>

#define ROUNDING 1e-10       /* as in limits.py */
#define RIGID_TOLERANCE 1e-5 /* as in inputs.py */
#define TIE_BREAK 1e-9       /* as in wrist.py */

enum { TERMS = 30, MOST_ENTRIES = 36, MOST_SOLUTIONS = 128 };

typedef double Pose[4][4];

typedef struct {
    Pose mount_inverse, frame_inverse;
    double lower[6], upper[6];
} Geometry;

typedef struct {
    int count;
    double joints[MOST_SOLUTIONS][6], distances[MOST_SOLUTIONS];
} Solutions;

static PyObject *numpy_empty;

/* Between Python and C */

static bool all_finite(const double *values, int count)
{
    for (int i = 0; i < count; i++)
        if (!isfinite(values[i]))
            return false;
    return true;
}

/* From an array of finite doubles with that shape. A vector has no `rows`. */
static bool read_array(PyObject *array, int rows, int columns, double *values)
{
    Py_buffer view;
    if (!PyObject_CheckBuffer(array))
        return false;
    if (PyObject_GetBuffer(array, &view, PyBUF_RECORDS_RO) < 0) {
        PyErr_Clear();
        return false;
    }
    int last = rows ? 1 : 0, lines = rows ? rows : 1;
    bool fits = view.ndim == last + 1 && view.strides && view.format && !strcmp(view.format, "d")
                && view.shape[last] == columns && (!rows || view.shape[0] == rows);
    for (int row = 0; fits && row < lines; row++)
        for (int column = 0; column < columns; column++)
            memcpy(&values[row * columns + column],
                   (char *)view.buf + row * view.strides[0] + column * view.strides[last],
                   sizeof(double));
    PyBuffer_Release(&view);
    return fits && all_finite(values, lines * columns);
}

/* From an array, a list or a tuple of six finite floats. */
static bool read_joints(PyObject *joints, double q[6])
{
    bool is_list = PyList_CheckExact(joints);
    if (!is_list && !PyTuple_CheckExact(joints))
        return read_array(joints, 0, 6, q);
    if (PyObject_Size(joints) != 6)
        return false;
    for (int i = 0; i < 6; i++) {
        PyObject *item = is_list ? PyList_GetItem(joints, i) : PyTuple_GetItem(joints, i);
        if (!PyFloat_Check(item))
            return false;
        q[i] = PyFloat_AsDouble(item);
    }
    return all_finite(q, 6);
}

static PyObject *new_array(PyObject *shape, const double *values, Py_ssize_t count)
{
    Py_buffer view;
    PyObject *array = PyObject_CallFunctionObjArgs(numpy_empty, shape, NULL);
    if (!array || PyObject_GetBuffer(array, &view, PyBUF_WRITABLE) < 0) {
        Py_XDECREF(array);
        return NULL;
    }
    bool fits = view.len == count * (Py_ssize_t)sizeof(double);
    if (fits)
        memcpy(view.buf, values, view.len);
    PyBuffer_Release(&view);
    if (fits)
        return array;
    Py_DECREF(array);
    return PyErr_Format(PyExc_ValueError, "the shape does not hold %zd numbers", count);
}

/* closed_form.Table.at. `used` has a byte for each term that counts, and `rows` its coefficients. */

static PyObject *table_at(PyObject *module, PyObject *const *arguments, Py_ssize_t count)
{
    if (count != 4 || !PyBytes_Check(arguments[0]) || !PyBytes_Check(arguments[1]))
        return PyErr_Format(PyExc_TypeError, "expected used terms, their rows, a shape and joints");
    const unsigned char *used = (const unsigned char *)PyBytes_AsString(arguments[0]);
    const double *rows = (const double *)PyBytes_AsString(arguments[1]);
    Py_ssize_t row_count = PyBytes_Size(arguments[0]);
    Py_ssize_t entries = row_count ? PyBytes_Size(arguments[1]) / sizeof(double) / row_count : 0;
    double q[6], turns[3][3], terms[TERMS], weights[TERMS], matrix[MOST_ENTRIES];
    if (row_count > TERMS || entries > MOST_ENTRIES || entries % 4 || !read_joints(arguments[3], q))
        Py_RETURN_NONE;

    for (int joint = 0; joint < 3; joint++) {
        double angle = q[3 + joint];
        turns[joint][0] = 1.0, turns[joint][1] = cos(angle), turns[joint][2] = sin(angle);
        terms[27 + joint] = q[joint];
    }
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            for (int k = 0; k < 3; k++)
                terms[9 * i + 3 * j + k] = turns[0][i] * turns[1][j] * turns[2][k];
    for (Py_ssize_t row = 0; row < row_count; row++)
        weights[row] = terms[used[row] % TERMS];
    /* Four entries at a time, whose sums stay in registers. */
    for (Py_ssize_t first = 0; first < entries; first += 4) {
        double sums[4] = {0};
        for (Py_ssize_t row = 0; row < row_count; row++)
            for (int i = 0; i < 4; i++)
                sums[i] += weights[row] * rows[row * entries + first + i];
        memcpy(&matrix[first], sums, sizeof sums);
    }
    return new_array(arguments[2], matrix, entries);
}

/* Gantry.inverse */

static double clip(double value, double low, double high)
{
    return value < low ? low : value > high ? high : value;
}

static bool is_rigid(Pose p)
{
    double x0 = p[0][0], x1 = p[1][0], x2 = p[2][0], y0 = p[0][1], y1 = p[1][1], y2 = p[2][1];
    double last_row = fabs(p[3][0]) + fabs(p[3][1]) + fabs(p[3][2]) + fabs(p[3][3] - 1.0);
    double rotation = fabs(x0 * x0 + x1 * x1 + x2 * x2 - 1.0)
                      + fabs(y0 * y0 + y1 * y1 + y2 * y2 - 1.0) + fabs(x0 * y0 + x1 * y1 + x2 * y2)
                      + fabs(x1 * y2 - x2 * y1 - p[0][2]) + fabs(x2 * y0 - x0 * y2 - p[1][2])
                      + fabs(x0 * y1 - x1 * y0 - p[2][2]);
    return last_row <= RIGID_TOLERANCE && rotation <= RIGID_TOLERANCE;
}

static void multiply(Pose a, Pose b, Pose product)
{
    for (int i = 0; i < 4; i++)
        for (int j = 0; j < 4; j++)
            product[i][j] =
                a[i][0] * b[0][j] + a[i][1] * b[1][j] + a[i][2] * b[2][j] + a[i][3] * b[3][j];
}

static void insert_by_distance(Solutions *found, const double q[6], const double seed[6])
{
    double d4 = q[3] - seed[3], d5 = q[4] - seed[4], d6 = q[5] - (seed[5] + TIE_BREAK);
    double distance = hypot(hypot(d4, d5), d6);
    int place = found->count++;
    for (; place > 0 && found->distances[place - 1] > distance; place--) {
        found->distances[place] = found->distances[place - 1];
        memcpy(found->joints[place], found->joints[place - 1], sizeof found->joints[0]);
    }
    found->distances[place] = distance;
    memcpy(found->joints[place], q, sizeof found->joints[0]);
}

/* Wrist.solutions, which explains the rule. `q` holds the slides. False if there are too many. */
static bool solve_wrist(const Geometry *geometry, Pose local, const double seed[6],
                        double tolerance, double q[6], Solutions *found)
{
    double low4 = geometry->lower[3], low5 = geometry->lower[4], low6 = geometry->lower[5];
    double high4 = geometry->upper[3], high5 = geometry->upper[4], high6 = geometry->upper[5];
    double lean_x = local[0][2], lean_y = local[1][2], upright = local[2][2];
    double sum = atan2(local[1][0] - local[0][1], local[0][0] + local[1][1]);
    double lean = hypot(lean_x, lean_y);

    double slack = INFINITY, direction = seed[3], first_half = 0.0, last_half = 0.0;
    if (lean > tolerance) {
        slack = tolerance / lean;
        direction = atan2(lean_y, lean_x);
        first_half = ceil((low4 - slack - direction) / M_PI);
        last_half = floor((high4 + slack - direction) / M_PI);
    }
    double first_turn = ceil((low4 + low6 - ROUNDING - sum) / (2 * M_PI));
    double last_turn = floor((high4 + high6 + ROUNDING - sum) / (2 * M_PI));
    if (!((last_turn - first_turn + 1) * (last_half - first_half + 1) <= MOST_SOLUTIONS))
        return false;

    for (double turn = first_turn; turn <= last_turn; turn++)
        for (double half = first_half; half <= last_half; half++) {
            double total = sum + turn * 2 * M_PI, heading = direction + half * M_PI;
            double wanted = fabs(seed[3] - heading) <= slack ? seed[3] : heading;
            q[3] = clip(clip(wanted, total - high6, total - low6), low4, high4);
            if (fabs(q[3] - heading) > slack)
                continue;
            double q5 = atan2(lean_x * cos(q[3]) + lean_y * sin(q[3]), upright);
            if (q5 < low5 - ROUNDING || q5 > high5 + ROUNDING)
                continue;
            q[4] = clip(q5, low5, high5);
            q[5] = clip(total - q[3], low6, high6);
            insert_by_distance(found, q, seed);
        }
    return true;
}

static PyObject *inverse(PyObject *module, PyObject *const *arguments, Py_ssize_t count)
{
    Geometry geometry;
    if (count != 4 || !PyBytes_Check(arguments[0]) || PyBytes_Size(arguments[0]) != sizeof geometry)
        return PyErr_Format(PyExc_TypeError, "expected packed geometry, pose, seed and tolerance");
    memcpy(&geometry, PyBytes_AsString(arguments[0]), sizeof geometry);
    Pose pose, mounted, local;
    double q[6], seed[6] = {0};
    if (!read_array(arguments[1], 4, 4, (double *)pose) || !is_rigid(pose)
        || (arguments[2] != Py_None && !read_joints(arguments[2], seed))
        || !PyFloat_Check(arguments[3]))
        Py_RETURN_NONE;

    multiply(geometry.mount_inverse, pose, mounted);
    multiply(mounted, geometry.frame_inverse, local);
    for (int slide = 0; slide < 3; slide++) {
        q[slide] = clip(local[slide][3], geometry.lower[slide], geometry.upper[slide]);
        if (!(fabs(q[slide] - local[slide][3]) <= ROUNDING))
            Py_RETURN_NONE;
    }
    Solutions found;
    found.count = 0;
    double tolerance = PyFloat_AsDouble(arguments[3]);
    if (!solve_wrist(&geometry, local, seed, tolerance, q, &found) || !found.count)
        Py_RETURN_NONE;

    PyObject *shape = Py_BuildValue("ii", found.count, 6);
    PyObject *array = shape ? new_array(shape, (double *)found.joints, found.count * 6) : NULL;
    Py_XDECREF(shape);
    return array;
}

/* The module */

static PyMethodDef functions[] = {
    {"table_at", (PyCFunction)(void (*)(void))table_at, METH_FASTCALL, NULL},
    {"inverse", (PyCFunction)(void (*)(void))inverse, METH_FASTCALL, NULL},
    {NULL},
};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, .m_name = "_compiled", .m_size = -1, .m_methods = functions,
};

PyMODINIT_FUNC PyInit__compiled(void)
{
    PyObject *numpy = PyImport_ImportModule("numpy");
    numpy_empty = numpy ? PyObject_GetAttrString(numpy, "empty") : NULL;
    Py_XDECREF(numpy);
    return numpy_empty ? PyModule_Create(&definition) : NULL;
}
