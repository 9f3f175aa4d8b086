- name: a stream brakes at a range and the floor at once
  setup:
    start: [0.0311, 1.0288, 0.0971, 1.2156, -1.3396, -3.0112]
    plant: {lag_frequency: 46, lag_damping: 0.82, dead_time: 0.003, velocity_scale_error: -0.01, fault_coding: festo,
      sync_lock_count: 200}
    config:
      commissioned: true
      cycle: {tracking_law: velocity}
      workspace:
        floor: 0.8803
        keep_out:
          box:
            lower: [-0.5218, -0.2854, 0.6828]
            upper: [-0.4218, -0.1854, 1.0828]
  steps:
  - - stream
    - positions
    - a
    - [-0.3427, 0.2075, 0.428, 0.5949, -1.0006, -0.6444]
    - 0.62
  - [run, 0.014]
- name: a capped stream does not overshoot the cap
  setup:
    start: [0.0926, 1.1537, 0.3791, -0.3892, 1.5559, 2.4076]
    plant: {lag_frequency: 29, lag_damping: 0.86, dead_time: 0.003, velocity_scale_error: 0.01, fault_coding: festo,
      sync_lock_count: 200}
    config:
      commissioned: false
      cycle: {tracking_law: interpolated}
      workspace:
        floor: 0.6606
        keep_out:
          box:
            lower: [-0.4934, -0.6895, 0.8223]
            upper: [-0.0934, -0.6795, 0.8323]
  steps:
  - - topic
    - 0.1
    - 5
    - [-0.0, 0.2495, 0.0, 0.0, 1.0803, 0.0]
    - 0.13
- name: a stop waits for the loop to close an error
  setup:
    start: [1.0422, 0.1582, 0.7108, 2.1909, -0.2834, 2.4312]
    plant: {lag_frequency: 42, lag_damping: 1.0, dead_time: 0.001, velocity_scale_error: 0.002, fault_coding: festo,
      sync_lock_count: 200}
    config:
      commissioned: false
      cycle: {tracking_law: velocity}
      workspace: {}
  steps:
  - - topic
    - 0.02
    - 5
    - [0.0, 0.1615, -0.0, 0.0282, -0.0, 0.2027]
    - 0.54
  - [run, 0.184]
  - - follow
    - - [-0.055, -0.0196, 0.2998, 0.2347, 0.1245, -0.254]
      - [0.0, -0.0453, 0.0, 0.0109, 0.0142, 0.0191]
    - 1.1
  - [run, 0.12]
  - - follow
    - - [0.1991, 0.1885, 0.0278, 0.2213, 0.0024, -0.0]
      - [-0.0378, 0.0, -0.0062, 0.0145, 0.0164, 0.0066]
    - 1.18
  - [run, 0.113]
  - [cancel]
  - [run, 0.003]
  - [stall_pc, 0.06]
- name: homing allows for running past the switch
  setup:
    start: [0.0793, 0.1, 0.0011, 2.2094, 1.2238, 0.073]
    plant: {lag_frequency: 45, lag_damping: 0.82, dead_time: 0.002, velocity_scale_error: 0.002, fault_coding: festo,
      sync_lock_count: 200}
    config:
      commissioned: true
      cycle: {tracking_law: interpolated}
      workspace:
        floor: null
        keep_out:
          box:
            lower: [-0.6025, 0.5712, 0.7223]
            upper: [-0.5025, 0.5812, 1.1223]
  steps:
  - - stream
    - jog
    - b
    - [0.228, -1.3313, -0.3877, -0.8748, 0.0, -0.9891]
    - 0.2
  - [run, 0.556]
  - - home
    - [4, 3]
  - [wait]
- name: switching off waits for a drive that has just started
  setup:
    start: [0.7674, 1.1235, 0.0624, -1.8496, -1.4016, -2.5032]
    plant: {lag_frequency: 29, lag_damping: 0.73, dead_time: 0.002, velocity_scale_error: 0.01, fault_coding: festo,
      sync_lock_count: 200}
    config:
      commissioned: true
      cycle: {tracking_law: velocity}
      workspace: {}
  steps:
  - - profile
    - [-0.0009, -0.0007, -0.0, 0.0009, 0.0001, -0.0005]
    - [2, 3, 5, 4, 1]
    - 1.0
  - [run, 0.076]
  - [order, Disable]
  - [wait]
- name: a jump in the only answer before a drive is given up loses the homing
  setup:
    start: [0.0832, 0.0586, 0.046, -1.7341, 0.0504, -2.5406]
    plant: {lag_frequency: 27, lag_damping: 0.96, dead_time: 0.002, velocity_scale_error: -0.01, fault_coding: cia402,
      sync_lock_count: 200}
    config:
      commissioned: true
      cycle: {tracking_law: velocity}
      workspace: {}
  steps:
  - [fault, cable-pulled, 5]
  - [run, 0.048]
  - [recover]
  - [fault, position-jump, 0]
  - [recover]
  - [stream, stock, a, [0.8325, 0.0, 0.0, 0.0, -1.227, 0.0], 0.61]
