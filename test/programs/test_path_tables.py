"""Paths from tables, as people and other robots' software write them."""

import re

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from festo_driver.errors import GantryError
from festo_driver.programs.command import command_of
from festo_driver.programs.csv_path import parse_path
from festo_driver.programs.report import summary
from festo_driver.programs.schedule import schedule_of
from festo_driver.programs.source import Source, source_of
from support.rig import Rig

XYZ = "x [mm],y [mm],z [mm]"
ROWS = ["0,0,600", "50,40,600", "100,0,600"]
PLACES = np.array([[0, 0, 0.6], [0.05, 0.04, 0.6], [0.1, 0, 0.6]])
START = [0.59, 0.59, 0.4, 0.0, 0.0, 0.0]


def with_columns(header, cells, first=XYZ):
    return "\n".join([f"{first},{header}", *(f"{row},{cells}" for row in ROWS)])


def named(*names):
    return "\n".join([f"name,{XYZ}", *map(",".join, zip(names, ROWS, strict=True))])


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("speed_mm_s", "10"),
        ("speed_mm_per_s", "10"),
        ("speed_mps", "0.01"),
        ("speedMmS", "10"),
        ("Velocity (mm/sec)", "10"),
        ("VEL. [CM/S]", "1"),
        ("v/(mm/s)", "10"),
        ("v in m/min", "0.6"),
        ("Feed (mm/min)", "600"),
        ("feed_rate_mm_min", "600"),
        ("F", "600 mm/min"),
        ("TCP speed [mm s^-1]", "10"),
        ("Vorschub [mm/min]", "600"),
        ("target_speed [mm/s]", "10"),
        ("v_tcp_mm_s", "10"),
    ],
)
def test_a_speed_is_read_in_its_usual_spellings(header, cell):
    assert parse_path(with_columns(header, cell), "t").profile[1] == pytest.approx([0.01] * 3)


def turn(axis, degrees):
    return Rotation.from_rotvec(np.eye(3)["xyz".index(axis)] * np.radians(degrees))


TURNED = turn("z", 20) * turn("y", 30) * turn("x", 170)
X, Y, Z, W = TURNED.as_quat()


@pytest.mark.parametrize(
    ("header", "values", "convention", "expected"),
    [
        ("roll°,pitch°,yaw°", (170, 30, 20), None, TURNED),
        ("Yaw (degrees),pitchDeg,ROLL_DEG", (20, 30, 170), None, TURNED),
        ("qx,qy,qz,qw", (X, Y, Z, W), None, TURNED),
        ("ox,oy,oz,ow", (X, Y, Z, W), None, TURNED),
        ("rx,ry,rz,rw", (X, Y, Z, W), None, TURNED),
        ("Q_W,Q_X,Q_Y,Q_Z", (W, X, Y, Z), None, TURNED),
        ("quat.w,quat.x,quat.y,quat.z", (-W, -X, -Y, -Z), None, TURNED),
        ("q1,q2,q3,q4", (W, X, Y, Z), "wxyz", TURNED),
        ("q0,q1,q2,q3", (X, Y, Z, W), "xyzw", TURNED),
        ("rx [rad],ry [rad],rz [rad]", TURNED.as_rotvec(), "rotvec", TURNED),
        ("Rz°,Ry°,Rx°", (20, 30, 170), "fixed-xyz", TURNED),
        ("W°,P°,R°", (170, 30, 20), "fixed-xyz", TURNED),
        ("A°,B°,C°", (20, 30, 170), "moving-zyx", TURNED),
        ("A°,B°,C°", (1, 2, 3), "moving-xyz", turn("x", 1) * turn("y", 2) * turn("z", 3)),
        ("A°,B°,C°", (1, 2, 3), "moving-zyz", turn("z", 1) * turn("y", 2) * turn("z", 3)),
    ],
)
def test_an_orientation_is_read_in_its_usual_spellings(header, values, convention, expected):
    text = with_columns(header, ",".join(map(str, values)))
    poses = parse_path(text, "t", orientation=convention).points
    assert poses[1, :3, :3] == pytest.approx(expected.as_matrix())
    if convention:
        with pytest.raises(GantryError, match=f"robot to robot.*`orientation: {convention}`"):
            parse_path(text, "t")


@pytest.mark.parametrize("prefix", ["", "field.pose.", "/tool/pose/"])
def test_ros_names_are_in_metres(prefix):
    names = [f"position.{part}" for part in "xyz"] + [f"orientation.{part}" for part in "xyzw"]
    header = "%" + ",".join(prefix + name for name in names)
    poses = parse_path(f"{header}\n0,0,0.6,1,0,0,0\n0.1,0,0.6,1,0,0,0", "t").points
    assert poses[1, :3] == pytest.approx(np.array([[1, 0, 0, 0.1], [0, -1, 0, 0], [0, 0, -1, 0.6]]))


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *((name, "1") for name in ("vmax", "maxvel", "vsoll", "Fmax")),
        *((name, "1") for name in ("t", "Time", "timestamp", "dt", "dwell", "header.stamp.sec")),
        *((name, "1") for name in ("cutting_speed", "speed_ms", "vx", "Override [%]", "accel")),
        *((name, "1") for name in ("yaw [deg]", "A", "tilt", "qw", "theta1", "nz", "r11")),
        *((f"foo {unit}", "1") for unit in ("[ms]", "(deg)", "mm/s", "in rad/s", "°", "[m/s²]")),
        *((name, "1") for name in ("t_rel", "ts", "ms", "rX", "deg", "Neigung", "az", "jerk")),
        ("foo [ft/s]", "1"),
        ("foo", "5 mm/s"),
        ("foo", "00:01.5"),
        ("orientation", "(0 1 0 0)"),
    ],
)
def test_a_column_that_could_change_the_motion_is_refused_until_it_is_ignored(header, cell):
    text = with_columns(header, cell)
    with pytest.raises(GantryError, match=r"could change the motion.*`ignore: "):
        parse_path(text, "t")
    assert parse_path(text, "t", ignore=[header]).points == pytest.approx(PLACES)


@pytest.mark.parametrize("header", ["id", "i", "F [N]", "temperature [°C]", "x_error", "r", "Nr."])
def test_any_other_column_is_said_to_be_left_out(header):
    text = with_columns(header, "7")
    path = parse_path(text, "t")
    assert path.points == pytest.approx(PLACES)
    assert path.understood.split("; ")[:3] == [
        "t: 3 rows",
        "x, y, z in mm",
        f"left out column {header}",
    ]
    source = Source("version: 1\nsteps: [path: t]", files={"t": text})
    assert source.unread_columns() == [f"t: left out {header}"]


@pytest.mark.parametrize(
    "text",
    [
        named("start", "#1", "end"),
        named("#1", "# 2", "#3b"),
        named("#a", "#b", "#c"),
        named("min", "summit", "meander"),
        named("sum 1", "mean_2", "total3"),
        "\n".join(["# tx_mm ty_mm tz_mm", *ROWS]).replace(",", " "),
        "\n".join([XYZ, ROWS[0], "# x, y, z", *ROWS[1:]]),
        named("a", "b", "c") + "\n// d,0,0,0\n# so far, so good\n",
        *(f"{mark}{XYZ}\n" + "\n".join(ROWS) for mark in ("// ", "#", "% ", "; ", "-- ")),
        "// x, y, z\n" + XYZ + "\n#9,9,9\n" + "\n".join(ROWS),
        "// X (mm) Y (mm) Z (mm)\n" + "\n".join(ROWS).replace(",", " "),
        "\n".join(["Pos X [mm],posY_mm,Z-Position (mm)", *ROWS]),
    ],
)
def test_names_and_comments_leave_the_points_as_they_are(text):
    assert parse_path(text, "t").points == pytest.approx(PLACES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (named("a", "#b", "c"), "line 3: '#b' may be a point's name or a comment"),
        (named("1", "#2", "3"), "line 3: '#2' may be"),
        *(
            (named("a", "b", label), "line 4: .* looks like a summary")
            for label in ("Total", "AVERAGE:", "Grand total", "Mean (all)", "Max", "Summe", "Σ")
        ),
        *(
            (named("a", "b", label), "line 4: .* looks like a summary")
            for label in ("Total (2)", "Average of 2", "Zwischensumme", "Overall", "合计")
        ),
        (named("1", "2", "3") + "\n,50,13.3,600", "line 5: .* is the average"),
        (named("1", "2", "3") + "\nkeskiarvo,50,13.3,600", "line 5: .* is the average"),
        ("\n".join([XYZ, *ROWS, "50,13.33333,600"]), "line 5: .* is the average"),
        ("\n".join([XYZ, *ROWS, "150,40,1800"]), "line 5: .* is the sum"),
        ("\n".join([XYZ, *ROWS * 3, "450,120,5400"]), "line 11: .* is the sum"),
        ("\n".join([XYZ, *ROWS * 3, "450,120,6000"]), "line 11: beyond 5 m"),
        ("\n".join([XYZ, "0,0,6000", "1,0,6000", "2,0,6000", "3,0,18000"]), "line 2: beyond 5 m"),
        ("\n".join([XYZ, *ROWS, "# x [in],y [in],z [in]", "1,1,24"]), "line 5: a second header"),
        ("\n".join([XYZ, *ROWS, "# y,x,z", "1,1,600"]), "line 5: a second header"),
        (with_columns("unit", "inch"), "unit says 'inch', but the points would be taken in mm"),
        (with_columns("field.header.frame_id", "camera"), 'taken in base.*`frame: "camera"`'),
        (named("a", "Subtotal", "c"), "line 3: .* looks like a summary"),
        ("\n".join([XYZ, *ROWS, "", "50,13.3,600"]), "line 6: .* is the average"),
        (with_columns("Velocity", "10"), "speed has no unit"),
        (with_columns("speed [%]", "10"), "use a unit of speed"),
        (with_columns("speed [m/s]", "10"), "line 2: faster than 5 m/s"),
        (with_columns("speed [mm/s],feed [mm/min]", "1,2"), "feed .* could change"),
        (with_columns("roll [rad],pitch [rad],yaw [rad]", "180,0,0"), "is the unit right"),
        (with_columns("qx,qy,qz,qw", "1,1,0,0"), "length is not 1"),
        ("\n".join([XYZ, "m,m,m", *ROWS]), "its header says mm"),
        ("\n".join([f"{XYZ},foo", "mm,mm,mm,s", *(f"{row},1" for row in ROWS)]), "foo could"),
    ],
)
def test_what_is_doubtful_is_refused(text, message):
    with pytest.raises(GantryError, match=message):
        parse_path(text, "t")


@pytest.mark.parametrize(
    "rows",
    [
        ["0,0,0", "10,0,0", "20,0,0", "30,0,0"],
        ["0,0,600", "25,0,600", "25,25,600", "0,25,600", "12.5,12.5,600"],
        [*ROWS, "50,13.333,600", "50,13.333,600"],
    ],
)
def test_a_last_point_may_happen_to_be_the_sum_or_the_average(rows):
    points = parse_path("\n".join([XYZ, *rows]), "t").points
    assert points[-1] * 1e3 == pytest.approx([float(each) for each in rows[-1].split(",")])


def test_a_column_of_frames_must_name_the_one_that_is_used(cell, tmp_path):
    (file := tmp_path / "t.csv").write_text(with_columns("frame_id", "dh_base"))
    with pytest.raises(GantryError, match="says 'dh_base'"):
        schedule_of(source_of(file), cell, START)
    for settings in ({"frame": "dh_base"}, {"ignore": ["frame_id"]}):
        assert parse_path(file.read_text(), "t", **settings).points == pytest.approx(PLACES)
    file.write_text(with_columns("frame_id,unit", "/base_link,MM"))
    assert schedule_of(source_of(file, frame="base_link"), cell, START).duration > 0


@pytest.mark.parametrize("remark", ["Speed: 10 mm/s", "F=600mm/min", "Units: inch", "# m,m,m"])
def test_a_title_or_comment_that_states_a_speed_or_unit_is_said_to_be_left_out(remark):
    for text, line in ((f"Part 7\n{remark}\n{XYZ}", 2), (f"{XYZ}\n# as drawn\n#{remark}", 3)):
        text = "\n".join([text, *ROWS])
        said = rf"left out the remark '#?{remark}' in line {line}(;|$)"
        assert re.search(f"in mm; {said}", parse_path(text, "t").understood)
        (warning,) = Source("version: 1\nsteps: [path: t]", files={"t": text}).unread_columns()
        assert re.search(said, warning)


def test_a_place_that_is_given_twice_keeps_the_lower_of_its_speeds(cell, tmp_path):
    rows = [[0, 0, 600, 100], [50, 0, 600, 100], [50, 0, 600, 10], [100, 0, 600, 10]]
    schedule = scheduled(cell, tmp_path, rows, f"{XYZ},speed [mm/s]")
    assert schedule.stages[-1].seconds > 5
    assert "gradually from row to row, between 10 mm/s and 100 mm/s" in summary(schedule, "")


def test_a_setting_that_would_have_no_effect_is_refused():
    with pytest.raises(GantryError, match="no column 'sped' to ignore"):
        parse_path(with_columns("speed", "1mm/s"), "t", ignore=["sped"])
    with pytest.raises(GantryError, match="leave out `orientation`"):
        parse_path(with_columns("id", "1"), "t", orientation="rotvec")


def arc(spacing, radius=50.0):
    angles = np.arange(0, np.pi / 2, spacing / radius)
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles), 600 + 0 * angles])


def scheduled(cell, tmp_path, rows, header=XYZ, **settings):
    np.savetxt(file := tmp_path / "t.csv", rows, "%.9g", ",", header=header, comments="")
    return schedule_of(source_of(file, **settings), cell, START)


def poses_along(cell, drive):
    times = np.linspace(0, drive.seconds, 20_000)
    return cell.gantry.forward(drive.plan.trajectory.sample(times)[0])


@pytest.mark.parametrize(
    ("spacing", "step", "radius"),
    [(0.5, 0.1, 50), (0.03, 0.1, 20), (0.2, 0.01, 50), (1, 0.1, 5), (2, 1, 80), (0.3, 0.0254, 30)],
)
def test_a_rounded_arc_runs_at_its_speed_within_its_rounding(cell, tmp_path, spacing, step, radius):
    rows = np.round(arc(spacing * min(1, radius / 10), radius) / step) * step
    drive = scheduled(cell, tmp_path, rows, tool_speed="50mm/s").stages[-1]
    path = poses_along(cell, drive)[:, :3, 3] * 1e3
    assert KDTree(path).query(rows)[0].max() < 0.87 * step + 0.01
    assert abs(np.hypot(path[:, 0], path[:, 1]) - radius).max() < step + 0.01
    assert path[[0, -1]] == pytest.approx(rows[[0, -1]], abs=1e-3)
    assert drive.seconds < np.pi / 2 * radius / 50 + 0.15


def test_the_robot_keeps_to_a_rounded_arc(cell, tmp_path):
    drive = scheduled(cell, tmp_path, arc(0.5).round(1), tool_speed="50mm/s").stages[-1]
    rig = Rig.ready(at=drive.plan.trajectory.positions[0].tolist())
    rig.sim.start_trace()
    rig.succeed(command_of(drive.plan.trajectory, cell.config))
    path = cell.gantry.forward(rig.trace()[1])[:, :3, 3]
    assert abs(np.hypot(path[:, 0], path[:, 1]) - 0.05).max() < 1e-4


def test_rounded_angles_are_smoothed_too(cell, tmp_path):
    rows = arc(0.5)
    angles = np.column_stack([180 + 0 * rows[:, 0], 20 + rows[:, 1] / 7, rows[:, 0] / 3]).round(1)
    table = np.hstack([rows.round(1), angles])
    drive = scheduled(cell, tmp_path, table, f"{XYZ},roll°,pitch°,yaw°", tool_speed=0.05).stages[-1]
    poses = poses_along(cell, drive)
    nearest = KDTree(poses[:, :3, 3] * 1e3).query(rows)[1]
    wanted = Rotation.from_euler("xyz", angles, degrees=True)
    misses = (Rotation.from_matrix(poses[nearest, :3, :3]) * wanted.inv()).magnitude()
    assert np.degrees(misses.max()) < 0.1
    assert drive.seconds < 1.75


def test_noisy_points_are_fitted_within_a_given_tolerance(cell, tmp_path):
    rows = arc(1.0) + np.random.default_rng(1).uniform(-0.2, 0.2, (79, 3))
    with pytest.raises(GantryError, match="`tolerance: "):
        scheduled(cell, tmp_path, rows, tool_speed=0.05)
    drive = scheduled(cell, tmp_path, rows, tool_speed=0.05, tolerance="0.4mm").stages[-1]
    assert KDTree(poses_along(cell, drive)[:, :3, 3] * 1e3).query(rows)[0].max() < 0.41


@pytest.mark.parametrize(
    ("rows", "tolerance"),
    [
        (arc(0.5).round(1), 0.0),
        (arc(20, 200).round(), None),
        ([[min(k, 20), max(k - 20, 0), 600] for k in range(40)], None),
        ([[2 * k, k % 2, 600] for k in range(40)], None),
    ],
    ids=["asked", "far apart", "a corner in whole millimetres", "a zigzag"],
)
def test_points_that_may_be_exact_are_not_moved(rows, tolerance):
    text = "\n".join([XYZ, *(",".join(map(str, row)) for row in rows)])
    path = parse_path(text, "t", tolerance=tolerance)
    assert (path.smoother or path).points * 1e3 == pytest.approx(np.array(rows), abs=1e-9)


def test_whole_millimetres_are_smoothed_only_if_the_speed_needs_it(cell, tmp_path):
    for speed, smoothed in ((None, False), (0.1, True)):
        schedule = scheduled(cell, tmp_path, arc(3).round(), tool_speed=speed)
        assert ("smoothed" in summary(schedule, "")) == smoothed


def test_a_long_rounded_curve_in_space_is_smoothed_where_it_is_dense_too():
    u = np.arange(0, 10, 0.002)
    rows = np.column_stack([200 * np.sin(u), 200 * np.sin(1.3 * u), 50 * np.sin(0.7 * u)]).round(1)
    path = parse_path("\n".join([XYZ, *(",".join(map(str, row)) for row in rows)]), "t")
    assert "smoothed by up to 0.0" in path.understood


def test_the_summary_says_what_was_understood(cell, tmp_path):
    rows = [[n, 50 * n, 0, 620, 600] for n in range(3)]
    schedule = scheduled(cell, tmp_path, rows, f"id,{XYZ},Feed (mm/min)", tool_speed=0.2)
    assert summary(schedule, "").startswith(
        "t.csv: 3 rows; x, y, z in mm; Feed as speed in mm/min; left out column id; its speeds "
        "replace the given tool speed; 100.0 mm in 10.03 s at up to 10.0 mm/s, after 0.0 mm"
    )


def test_a_tool_that_may_slow_does_not_hide_a_forgotten_unit(cell, tmp_path):
    with pytest.raises(GantryError, match="2000 mm/s, far beyond the robot"):
        scheduled(cell, tmp_path, PLACES * 1e3, tool_speed=2, may_slow=True)


@pytest.mark.parametrize("tolerance", [None, 0.0002])
@pytest.mark.parametrize(("size", "step"), [(3, 0.1), (9, 0.9), (15, 1.5)])
def test_smoothing_a_dense_corner_does_not_swing_the_long_lines_beside_it(size, step, tolerance):
    leg = np.arange(0, size - step / 2, step)
    places = [
        (-100, 0),
        *((x, 0) for x in leg),
        *((size, y) for y in leg),
        (size, size),
        (size, 100),
    ]
    text = "x_mm,y_mm,z_mm\n" + "".join(f"{x:.2f},{y:.2f},600\n" for x, y in places)
    points = parse_path(text, "corner.csv", tolerance=tolerance).points
    knots = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    x, y, _ = CubicSpline(knots, points)(np.linspace(0, knots[-1], 2000)).T
    assert np.minimum(abs(y), abs(x - size / 1e3)).max() < 0.0006


def test_a_spline_that_swings_out_says_so():
    text = "x_mm,y_mm,z_mm\n0,0,600\n100,0,600\n102,2,600\n102,100,600\n"
    assert re.search(r"curving up to \d\d mm", parse_path(text, "a.csv").understood)
