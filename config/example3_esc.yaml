# The paper's Example 3: find the feedback gains that still a Van der Pol oscillator.
# Sinusoidal ESC with Table II. It is a continuous-time scheme, so it needs a short sample time.
/**:
  ros__parameters:
    method: esc
    sample_time: 0.01
    control:
      initial: [0.0, 0.0]
    esc:
      gain: 5.0
      amplitude: 0.2
      frequency: [3.0, 5.0]
    plant:
      model: example3
      duration: 1200.0
