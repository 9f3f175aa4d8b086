# Traces a slot at a steady speed, as for glue, and then a path from a spreadsheet.
version: 1

tool_speed: 80mm/s

steps:
  - move: {xyz: [-40mm, -20mm, 560mm], rpy: [180deg, 0, 0]}
  - line: [0, 0, -10mm]
    relative: true
  - line: [40mm, -20mm, 550mm]
    blend: 2mm
  - arc: [40mm, 20mm, 550mm]
    via: [60mm, 0, 550mm]
    blend: 2mm
  - line: [-40mm, 20mm, 550mm]
    blend: 2mm
  - arc: [-40mm, -20mm, 550mm]
    via: [-60mm, 0, 550mm]
  - wait: 100ms
  - path: wave.csv
  - line: [0, 0, -20mm]  # the tool's z points down, so this backs off
    frame: tool
    relative: true
