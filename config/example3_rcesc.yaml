# The paper's Example 3: find the feedback gains that still a Van der Pol oscillator.
# RC/ESC with Table I. The paper gives no numbers for the dither: see docs/explanation/algorithm.md.
/**:
  ros__parameters:
    method: rcesc
    sample_time: 5.0
    control:
      initial: [0.0, 0.0]
    cost:
      normalization: 0.2
    rcac:
      structure: general
      window: 5
      control_weight: 0.01
      initial_covariance: 0.1
    gradient:
      lags: [2, 6]
      initial_covariance: 1.0e-4
      process_noise: 0.01
      measurement_noise: 1.0
    dither:
      amplitude: 0.5
      decay: 0.25
      frequency: 0.5235987755982988  # pi / 6
      phase: [0.0, -1.5707963267948966]  # 0 and -pi / 2
    plant:
      model: example3
      duration: 1200.0
