/**:
  ros__parameters:
    method: rcesc_auto
    sample_time: 0.5
    maximize: true
    trigger: timer
    start_paused: false
    state_file: state.json
    log_file: run.csv
    control:
      initial: [0.25, -1.5]
      min: [-1.0, -2.0]
      max: [1.0, 2.0]
      max_rate: 0.5
      safe: [0.0, 0.0]
      topic: cmd_vel
      type: geometry_msgs/msg/Twist
      fields: [linear.x, angular.z]
    cost:
      topic: wrist
      field: wrench.force.z
      timeout: 2.5
      settling_time: 0.2
      statistic: median
      window: 0.3
    auto:
      max_probe: 0.1
      probe_interval: 600.0
