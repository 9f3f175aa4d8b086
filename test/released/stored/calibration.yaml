version: 1
geometry:
  joint_x:
    xyz: [0.001, 0.0, 0.002]
    rpy: [0.0, 0.001, 0.0]
    scale: 1.001
    zero: 0.0005
  joint_y:
    xyz: [0.001, 0.0, 0.002]
    rpy: [0.0, 0.001, 0.0]
    scale: 1.001
    zero: 0.0005
  joint_z:
    xyz: [0.001, 0.0, 0.002]
    rpy: [0.0, 0.001, 0.0]
    scale: 1.001
    zero: 0.0005
  joint_rotz:
    xyz: [0.001, 0.0, 0.002]
    rpy: [0.0, 0.001, 0.0]
    scale: 1.001
    zero: 0.0005
  joint_roty:
    xyz: [0.001, 0.0, 0.002]
    rpy: [0.0, 0.001, 0.0]
    scale: 1.001
    zero: 0.0005
  joint_rotx:
    xyz: [0.001, 0.0, 0.002]
    rpy: [0.0, 0.001, 0.0]
    scale: 1.001
    zero: 0.0005
tool:
  xyz: [0.0, 0.0, 0.1]
  rpy: [0.0, 0.0, 0.0]
camera:
  xyz: [0.04, 0.0, 0.03]
  rpy: [0.0, 0.0, 0.01]
stiffness:
  listen_only: true
  payload: 2.0
  payload_centre: [0.0, 0.0, 0.0]
  wrench_topic: wrench
  sensor:
    xyz: [0.001, 0.0, 0.002]
    rpy: [0.0, 0.001, 0.0]
  springs: {x_drive: 1.0e-06, x_belt: 1.0e-06, x_bridge: 1.0e-06, y_drive: 1.0e-06,
    y_belt: 1.0e-06, z_drive: 1.0e-06, z_belt: 1.0e-06, z_bridge: 1.0e-06, guide_turn_x: 1.0e-06,
    guide_turn_y: 1.0e-06, bridge_turn: 1.0e-06, column: 1.0e-06, rotz_turn: 1.0e-06,
    roty_turn: 1.0e-06, rotx_turn: 1.0e-06}
  column_length: 0.3
  bridge_offset: 0.1
vibration:
  shaping: true
  modes:
  - {joint: joint_x, z: 0.6, frequency: 12.0, damping: 0.03}
