"""How closely a trajectory follows its path, and how large both may be."""

PATH_TOLERANCE = 1e-5

# Each step from the geometry to the knots takes a part of the tolerance.
FIT_TOLERANCE = 0.1 * PATH_TOLERANCE
JOIN_TOLERANCE = 0.4 * PATH_TOLERANCE
DENOISE_TOLERANCE = 0.3 * PATH_TOLERANCE
KNOT_TOLERANCE = 0.2 * PATH_TOLERANCE

# Where turning and travelling must be compared, a radian counts as this many metres.
LEVER = 0.1
# Poses nearer to each other than this are the same.
SAME_PLACE = 1e-6
# A joint may be this far outside its range, so that a path may touch the end of it.
RANGE_SLACK = 0.5 * PATH_TOLERANCE

MOST_MOVES = 10_000
MOST_POINTS = 100_000
MOST_KNOTS = 119_999
