# A solar panel: find the voltage (V) that gives the most power (W). It turns hot and hazy at 500 s.
/**:
  ros__parameters:
    method: rcesc_auto
    sample_time: 1.0
    maximize: true
    control:
      initial: [20.0]
      min: 10.0
      max: 55.0
    plant:
      model: solar
      duration: 1000.0
      noise: 0.6
