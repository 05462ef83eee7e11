# A fibre: find the position (micrometres) that takes in the most light (W). The beam moves at 500 s.
/**:
  ros__parameters:
    method: rcesc_auto
    sample_time: 1.0
    maximize: true
    control:
      initial: [0.0, 0.0]
      min: -25.0
      max: 25.0
    plant:
      model: fibre
      duration: 1000.0
      noise: 6.3e-6
