version: 1
taken: '2026-12-23T06:37:23+00:00'
software:
  festo_gantry: 0.1.0
findings:
- subject: joint_x
  level: ok
  topic: identity
  text: vendor_id 0x1D, product_code 0x0, serial_number 0x3E9, firmware_version 0x40000
  remedy: ''
- subject: joint_x
  level: ok
  topic: units
  text: one count is 1e-06 m; one velocity step is 0.001 mm/s
  remedy: ''
- subject: joint_x
  level: ok
  topic: direction
  text: polarity (0x607E:00) is 0
  remedy: ''
- subject: joint_x
  level: ok
  topic: enabling
  text: enable_logic (0x6510:10) is 2
  remedy: ''
- subject: joint_x
  level: ok
  topic: guarding
  text: available; the driver sets 130 ms
  remedy: ''
- subject: joint_x
  level: warning
  topic: following error
  text: the drive's own trip is off
  remedy: '`festo drive write joint_x following_error_trip 20000` backs up the PC''s; a tripped axis coasts'
- subject: joint_x
  level: ok
  topic: state
  text: switch on disabled
  remedy: ''
drives:
  joint_x:
    device_type: 131474
    error_register: 0
    error_count: 0
    error_1: 0
    error_2: 0
    error_3: 0
    error_4: 0
    guard_time: 0
    life_time_factor: 0
    save_all: 1
    restore_defaults: 1
    vendor_id: 29
    product_code: 0
    serial_number: 1001
    firmware_version: 262144
    manufacturer_statusword: 14
    controlword: 0
    statusword: 592
    mode: 1
    mode_display: 1
    position: 0
    velocity: 239
    target_position: 0
    target_velocity: 0
    ip_position: 0
    ip_relative: 0
    ip_submode: -2
    digital_inputs: 0
    supported_modes: 101
    position_numerator: 8192
    position_divisor: 3125
    velocity_numerator: 6144
    velocity_divisor: 625
    acceleration_numerator: 384
    acceleration_divisor: 625
    polarity: 0
    heartbeat_time: 0
    quick_stop_option: 2
    following_error_window: 2000
    following_error_time: 100
    position_window: 50
    position_window_time: 0
    velocity_threshold: 1000
    velocity_threshold_time: 0
    motor_rated_current: 296
    max_current: 2023
    home_offset: 0
    profile_velocity: 100000
    end_velocity: 0
    profile_acceleration: 1000000
    profile_deceleration: 1000000
    quick_stop_deceleration: 5000000
    homing_method: 17
    homing_speed: 30000
    homing_creep_speed: 5000
    homing_acceleration: 500000
    ip_time_index: -3
    ip_time_units: 8
    enable_logic: 2
    limit_switch_polarity: 0
    brake_delay: 0
    following_error_trip: 0
    compatibility_control: 0
    RPDO1: disabled  id 0x201  type 255  0x6040:00
    RPDO2: disabled  id 0x301  type 255  0x6040:00, 0x6060:00
    RPDO3: disabled  id 0x401  type 255  0x6040:00, 0x607A:00
    RPDO4: disabled  id 0x501  type 255  0x6040:00, 0x60FF:00
    TPDO1: disabled  id 0x181  type 255  0x6041:00
    TPDO2: disabled  id 0x281  type 255  0x6041:00, 0x6061:00
    TPDO3: disabled  id 0x381  type 255  0x6041:00, 0x6064:00
    TPDO4: disabled  id 0x481  type 255  0x6041:00, 0x606C:00
configuration: null
