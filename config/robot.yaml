# The one source of geometry, limits, node ids and gains, in metres, radians and seconds.
# docs/reference/configuration.md explains each key.
#
# ASSUMED marks what was a guess as shipped. docs/how-to/commission.md says how each is settled.
version: 1

# While false, real drives run at a tenth of the speeds below.
commissioned: false

bus:
  interface: socketcan
  channel: can0
  bitrate: 500000

cycle:
  period: 0.008
  tracking_law: velocity
  guard_time: 0.13
  feedback_timeout: 0.06
  idle_time: 600.0

geometry:  # ASSUMED, all of it
  # base_link is on the floor under the middle of the workspace; z of dh_base points down.
  dh_base:
    xyz: [-0.59, 0.59, 1.1]
    rpy: [3.141592653589793, 0.0, -1.5707963267948966]
  flange_offset: 0.08
  tool:
    xyz: [0.0, 0.0, 0.0]
    rpy: [0.0, 0.0, 0.0]
  camera:
    xyz: [0.04, 0.0, 0.03]
    rpy: [0.0, 0.0, 0.0]

# What the tool and the Z column must stay out of, in base_link. For example:
#   floor: 0.25
#   keep_out:
#     bench: {lower: [0.2, -0.6, 0.0], upper: [0.6, -0.2, 0.5]}
workspace: {}

# What programs switch with `set`, `pick` and `place`. examples/gripper.py stands in for this one.
outputs:
  gripper: {service: gripper/set, confirmation: gripper/closed, timeout: 2.0}

# ASSUMED until `festo commission` has run: all but `gear`, the strokes and the kinds of switch.
joints:
  joint_x:
    range: [0.0, 1.18]
    overtravel: [0.028, 0.028]
    planning: {velocity: 0.5, acceleration: 2.0, jerk: 40.0}
    hard: {velocity: 0.6, acceleration: 4.0}
    drive: {node_id: 1, gear: 5, feed: 0.125, resolution: 1.0e-6, direction: 1}
    homing: {method: 17, speed: 0.05, creep_speed: 0.005, switch_position: -0.003, park: 0.01}
    gains: {lag: 0.0074, kp: 50.0, ki: 400.0, kd: 0.25, tuned: false}
    tolerance: {goal: 0.0001, standstill: 0.001, start: 0.01, following: 0.01}
  joint_y:
    range: [0.0, 1.18]
    overtravel: [0.028, 0.028]
    planning: {velocity: 0.5, acceleration: 2.0, jerk: 40.0}
    hard: {velocity: 0.6, acceleration: 4.0}
    drive: {node_id: 2, gear: 5, feed: 0.125, resolution: 1.0e-6, direction: 1}
    homing: {method: 17, speed: 0.05, creep_speed: 0.005, switch_position: -0.003, park: 0.01}
    gains: {lag: 0.0074, kp: 50.0, ki: 400.0, kd: 0.25, tuned: false}
    tolerance: {goal: 0.0001, standstill: 0.001, start: 0.01, following: 0.01}
  joint_z:
    range: [0.0, 0.8]
    overtravel: [0.028, 0.028]
    planning: {velocity: 0.3, acceleration: 1.5, jerk: 30.0}
    hard: {velocity: 0.36, acceleration: 3.0}
    drive: {node_id: 3, gear: 3, feed: 0.09, resolution: 1.0e-6, direction: 1}
    homing: {method: 17, speed: 0.05, creep_speed: 0.005, switch_position: -0.003, park: 0.01}
    gains: {lag: 0.0074, kp: 50.0, ki: 400.0, kd: 0.25, tuned: false}
    tolerance: {goal: 0.0001, standstill: 0.001, start: 0.01, following: 0.01}
  joint_rotz:
    range: [-2.356194490192345, 2.356194490192345]  # 135 degrees each way
    overtravel: [0.17, 0.17]
    planning: {velocity: 1.5, acceleration: 6.0, jerk: 120.0}
    hard: {velocity: 1.8, acceleration: 12.0}
    drive: {node_id: 4, gear: 3, feed: 6.283185307179586, resolution: 1.7453292519943e-5, direction: 1}
    homing: {method: 23, speed: 0.15, creep_speed: 0.02, switch_position: 0.0, park: 0.0}
    gains: {lag: 0.0074, kp: 50.0, ki: 400.0, kd: 0.25, tuned: false}
    tolerance: {goal: 0.00087, standstill: 0.01, start: 0.02, following: 0.04}
  joint_roty:
    range: [-1.5707963267948966, 1.5707963267948966]  # 90 degrees each way
    overtravel: [0.17, 0.17]
    planning: {velocity: 1.5, acceleration: 6.0, jerk: 120.0}
    hard: {velocity: 1.8, acceleration: 12.0}
    drive: {node_id: 5, gear: 1, feed: 6.283185307179586, resolution: 1.7453292519943e-5, direction: 1}
    homing: {method: 23, speed: 0.15, creep_speed: 0.02, switch_position: 0.0, park: 0.0}
    gains: {lag: 0.0074, kp: 50.0, ki: 400.0, kd: 0.25, tuned: false}
    tolerance: {goal: 0.00087, standstill: 0.01, start: 0.02, following: 0.04}
  joint_rotx:
    range: [-3.141592653589793, 3.141592653589793]  # 180 degrees each way
    overtravel: [0.17, 0.17]
    planning: {velocity: 1.5, acceleration: 6.0, jerk: 120.0}
    hard: {velocity: 1.8, acceleration: 12.0}
    drive: {node_id: 6, gear: 1, feed: 6.283185307179586, resolution: 1.7453292519943e-5, direction: 1}
    homing: {method: 23, speed: 0.15, creep_speed: 0.02, switch_position: 0.0, park: 0.0}
    gains: {lag: 0.0074, kp: 50.0, ki: 400.0, kd: 0.25, tuned: false}
    tolerance: {goal: 0.00087, standstill: 0.01, start: 0.02, following: 0.04}
