# Drive settings in the drives' own units, for `festo drive compare` and `restore`.
version: 1
taken: '2026-12-23T06:37:23+00:00'
drives:
  joint_x:
    vendor_id: 29
    product_code: 0
    serial_number: 1001
    firmware_version: 262144
    settings:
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
end: of backup
