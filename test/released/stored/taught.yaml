version: 1
poses:
  above:
    joints: [0.5, 0.5, 0.3, 0.1, 0.2, 0.3]
tools:
  pen:
    xyz: [0.0, 0.0, 0.1]
    rpy: [0.0, 0.0, 0.0]
frames:
  table:
    xyz: [0.1, 0.0, 0.4]
    rpy: [0.0, 0.0, 0.5]
