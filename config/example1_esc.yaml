# The paper's Example 1: J = (u - r)^2, where r jumps from 1 to 5 at 500 s.
# Sinusoidal ESC with Table II. It is a continuous-time scheme, so it needs a short sample time.
/**:
  ros__parameters:
    method: esc
    sample_time: 0.2
    control:
      initial: [0.0]
    esc:
      gain: 0.05
      amplitude: 0.2
      frequency: [6.0]
    plant:
      model: example1
      duration: 1000.0
