# The simulated gantry. Nothing here was measured on the robot: every value is an assumption.
# Units are metres, radians and seconds, except where a comment says degrees.
version: 1
bit_rate: 500000

# The PC's adapter holds each frame from the drives for `delay`, and delivers once in `batch`.
adapter: {delay: 0, batch: 0}

# The gantry as drawn.
geometry:
  dh_base: {xyz: [-0.59, 0.59, 1.1], rpy: [3.141592653589793, 0.0, -1.5707963267948966]}
  flange_offset: 0.08

# How one gantry differs from the drawing; each size is a standard deviation.
imperfections:
  seed: null                        # null: as drawn, rigid and without play
  scale: 0.001                      # belt pitch and pulley diameter
  squareness: 0.0015
  wrist_zero: 0.008                 # where the home switches trip
  wrist_tilt: 0.002
  wrist_offset: 0.0005
  straightness: 0.000015
  rail_twist: 0.00002
  pulley_eccentricity: 0.00001
  wrist_runout: 0.0001

# How it yields, if it has a seed. Newtons and kilograms.
structure:
  spread: 0.15                      # of each stiffness, from seed to seed
  belt_stiffness: [1.2e+6, 0.6e+6, 0.4e+6]  # EA; X has two belts
  pulley_stiffness: 2.0e+6          # teeth, shaft and gearbox
  overhang: 0.2                     # from the end of travel to the pulley or support
  bridge_bending: 3.0e+5            # EI
  bridge_torsion: 1.2e+5            # GJ
  bridge_offset: 0.14               # from the bridge to the column
  guide_stiffness: 6.0e+4           # N m/rad, of the bearing that holds the column
  column_bending: 3.0e+4            # EI
  column_length: 0.34               # from that bearing to the wrist, with Z at the top
  wrist_stiffness: 2.0e+4           # N m/rad
  carried_mass: 18
  swinging_mass: 4.5
  damping: 0.02
  backlash: 0.00003
  guide_friction: 15

load:
  payload: 0
  centre: [0, 0, 0]                 # of the payload, in flange
  force: [0, 0, 0]                  # in base_link
  point: [0, 0, 0]                  # where it acts, in flange

instruments:
  target: [0.06, 0.0, 0.08]         # the tracker's reflector in flange, give or take 2 mm
  position_noise: 0.000025          # along each axis
  angle_noise: 0.0002
  force_noise: 0.2
  torque_noise: 0.01
  force_gain_error: 0.005

# `festo sim camera`. Its mount is a few millimetres and about a degree off robot.yaml's.
camera:
  xyz: [0.042, -0.0015, 0.033]      # the optical frame, in flange
  rpy: [0.012, -0.009, 0.015]
  size: [640, 480]                  # pixels, like the next two and blur
  focal_length: 525
  principal_point: [322.4, 237.1]
  distortion: [-0.12, 0.05, 0.0006, -0.0004, 0.0]  # plumb_bob
  blur: 0.8
  noise: 2                          # grey levels of 255
  rate: 30
  latency: 0.05
  stamp_offset: 0.0                 # the stamp less the time of exposure
  marker_id: 0                      # in OpenCV's 4X4_50
  marker_size: 0.1
  marker_xyz: [-0.05, 0.09, 0.44]   # in base_link; 0.25 m below the camera at (0.5, 0.5, 0.3)
  marker_rpy: [0.0, 0.0, 0.0]
  block_size: null                  # of a speckled block to scan, such as [0.08, 0.06, 0.05]
  block_xyz: [0.0, 0.0, 0.6]        # its centre

# What all drives share. Any of these keys may be repeated under one joint.
drives:
  present: true
  vendor_id: 0x1D
  device_type: 0x00020192
  missing_objects: []               # for example ["6502", "6510:22"]

  # Parameters found in the drive's memory at power-up.
  polarity: 0x00                    # 0x607E: bit 7 inverts positions, bit 6 velocities
  enable_logic: 2                   # only 2 lets CAN enable the drive
  fault_coding: festo               # a settled fault reads 0x0F; with cia402 it reads 0x08
  pdo_mapping: factory              # labview: the old controller's PDOs, still enabled
  heartbeat_time: 0                 # anything else turns node guarding off
  brake_delay: 0
  interpolation_period: 0.008
  following_error_limit: 0          # 0 leaves the trip off
  objects: {}                       # any others, in counts: {"607C": 20000, "6080": 900}

  # Behaviour that the manuals leave open.
  enabled_reported: after_brake_delay
  statusword_bit_15: referenced
  guarding_reaction: stop
  limit_switch_reaction: error      # warning: statusword bit 7 and a blocked direction, no EMCY
  homing_sets_bit_10: true
  polarity_turns_homing: false
  sync_lock_count: 250
  sync_lock_timeout: 10
  sync_jitter_tolerance: 0.001
  sync_misses_tolerated: 2          # one late SYNC spoils two intervals
  nmt_gap: 0.001
  sdo_delay: 0.0005
  boot_time: 0.5
  save_time: 1.0

  # The plant.
  lag_frequency: 40                 # Hz
  lag_damping: 0.8
  dead_time: 0.001
  velocity_scale_error: 0.002
  velocity_loop: lag                # or pi, which overshoots
  acceleration_limit: null
  belt_frequency: null              # Hz; null is rigid
  belt_damping: 0.1
  dead_band: 0
  lost_motion: 0
  position_gain: 50                 # 1/s, the drive's own loop in the position modes
  gravity: 0
  has_brake: false
  brake_deceleration: 20
  motor_reversed: false
  limit_switches_swapped: false
  start_referenced: false
  absolute_encoder_zero: null       # where it reads 0; such a drive always starts referenced

joints:
  joint_x: &linear
    node_id: 1
    kind: linear
    gear: 5
    feed: 0.125                     # for one turn of the gearbox output
    position_counts: 1000000        # the factor group, as counts in a metre
    velocity_counts: 1000000
    acceleration_counts: 1000000
    travel: [0, 1.18]
    limit_switch_margin: 0.003
    hard_stop_margin: 0.028
    switch_hysteresis: 0.0001
    start_position: 0.04
    friction: 2.5                   # deceleration while coasting
    top_speed: 2.5
    velocity_noise: 0.0002
    standstill_velocity: 0.001
    position_window: 0.00005
    profile_velocity: 0.1
    profile_acceleration: 1
    quick_stop_deceleration: 5
    homing_method: 17
    homing_speeds: [0.03, 0.005]
    homing_acceleration: 0.5
  joint_y:
    <<: *linear
    node_id: 2
    start_position: 0.05
  joint_z:
    <<: *linear
    node_id: 3
    gear: 3
    feed: 0.09
    travel: [0, 0.8]
    start_position: 0.03
    gravity: 9.81                   # positive is down
    has_brake: true
    brake_delay: 0.05
  joint_rotz: &rotary
    node_id: 4
    kind: rotary
    gear: 3
    feed: 360                       # degrees
    position_counts: 1000           # counts in a degree
    velocity_counts: 1000
    acceleration_counts: 1000
    travel: [-2.35619449, 2.35619449]
    home_cam_width: 7               # from 0 upwards; this one reaches past the positive end
    hard_stop_margin: 0.17453293
    switch_hysteresis: 0.001
    start_position: 0.1
    friction: 10
    top_speed: 15
    velocity_noise: 0.002
    standstill_velocity: 0.01
    position_window: 0.0005
    profile_velocity: 0.5
    profile_acceleration: 3
    quick_stop_deceleration: 15
    homing_method: 23
    homing_speeds: [0.3, 0.05]
    homing_acceleration: 3
  joint_roty:
    <<: *rotary
    node_id: 5
    gear: 1
    travel: [-1.57079633, 1.57079633]
    start_position: -0.08
  joint_rotx:
    <<: *rotary
    node_id: 6
    gear: 1
    travel: [-3.14159265, 3.14159265]
    start_position: 0.12
