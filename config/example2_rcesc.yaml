# The paper's Example 2: J = |u - r|^2, where r jumps from (1, 2) to (-1, -2) at 500 s.
# RC/ESC with Table I. The paper gives no numbers for the dither: see docs/explanation/algorithm.md.
/**:
  ros__parameters:
    method: rcesc
    sample_time: 1.0
    control:
      initial: [0.0, 0.0]
    cost:
      normalization: 0.2
    rcac:
      structure: general
      window: 5
      control_weight: 0.05
      initial_covariance: 0.1
    gradient:
      lags: [2, 6]
      initial_covariance: 1.0e-4
      process_noise: 0.1
      measurement_noise: 0.1
    dither:
      amplitude: 0.5
      decay: 0.25
      frequency: 1.0
      phase: [0.0, -1.5707963267948966]  # 0 and -pi / 2
    plant:
      model: example2
      duration: 1000.0
