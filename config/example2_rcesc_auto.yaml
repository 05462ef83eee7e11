# The paper's Example 2: J = |u - r|^2, where r jumps from (1, 2) to (-1, -2) at 500 s.
# rcesc_auto needs only the bounds.
/**:
  ros__parameters:
    method: rcesc_auto
    sample_time: 1.0
    control:
      initial: [0.0, 0.0]
      min: -8.0
      max: 8.0
    plant:
      model: example2
      duration: 1000.0
