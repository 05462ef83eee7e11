# The paper's Example 3: find the feedback gains that still a Van der Pol oscillator.
# rcesc_auto needs only the bounds. Whether it succeeds depends on them: with 8 it does not.
/**:
  ros__parameters:
    method: rcesc_auto
    sample_time: 5.0
    control:
      initial: [0.0, 0.0]
      min: -5.0
      max: 5.0
    plant:
      model: example3
      duration: 1200.0
