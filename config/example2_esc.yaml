# The paper's Example 2: J = |u - r|^2, where r jumps from (1, 2) to (-1, -2) at 500 s.
# Sinusoidal ESC with Table II. It is a continuous-time scheme, so it needs a short sample time.
/**:
  ros__parameters:
    method: esc
    sample_time: 0.01
    control:
      initial: [0.0, 0.0]
    esc:
      gain: 0.05
      amplitude: 0.3
      frequency: [30.0, 50.0]
    plant:
      model: example2
      duration: 1000.0
