# A fibre on four axes (micrometres), seeking the most light (W). The beam moves at 1000 s.
/**:
  ros__parameters:
    method: rcesc_auto
    sample_time: 1.0
    maximize: true
    control:
      initial: [0.0, 0.0, 0.0, 0.0]
      min: -25.0
      max: 25.0
    plant:
      model: fibre4
      duration: 2000.0
      change_time: 1000.0
      noise: 5.8e-6
