# Fills a tray from a feeder. With the simulator, start `python examples/gripper.py` first.
version: 1

tool_speed: 150mm/s  # on the way down to a part, and back up
approach: 30mm

poses:
  feeder: {xyz: [-120mm, 0, 560mm], rpy: [180deg, 0, 0]}

pallets:
  tray:
    first: {xyz: [0, -30mm, 550mm], rpy: [180deg, 0, 30deg]}
    end_of_row: [80mm, -30mm, 550mm]
    end_of_column: [0, 30mm, 550mm]
    columns: 2
    rows: 2

steps:
  - set: {gripper: off}
  - for_each: tray
    steps:
      - pick: feeder
      - place: tray
  - move: [0, 0, 620mm]
