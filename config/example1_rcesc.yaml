# The paper's Example 1: J = (u - r)^2, where r jumps from 1 to 5 at 500 s.
# RC/ESC with Table I. The paper gives no numbers for the dither: see docs/explanation/algorithm.md.
/**:
  ros__parameters:
    method: rcesc
    sample_time: 1.0
    control:
      initial: [0.0]
    cost:
      normalization: 0.9
    rcac:
      structure: i
      control_weight: 0.05
      initial_covariance: 0.9
    gradient:
      lags: [3]
      initial_covariance: 1.0e-3
      process_noise: 0.1
      measurement_noise: 10.0
    dither:
      amplitude: 0.02
      decay: 0.1
      frequency: 0.5235987755982988  # pi / 6
      phase: 0.0
    plant:
      model: example1
      duration: 1000.0
