# A braking wheel: find the slip that gives the most friction. The road turns to ice at 500 s.
/**:
  ros__parameters:
    method: rcesc_auto
    sample_time: 1.0
    maximize: true
    control:
      initial: [0.05]
      min: 0.01
      max: 0.8
    plant:
      model: brake
      duration: 1000.0
      noise: 0.0024
