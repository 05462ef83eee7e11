# Three solar panels in series, two in the shade: the power (W) has three peaks against the
# voltage (V), and the start is on the lowest. The shade moves at 500 s.
/**:
  ros__parameters:
    method: rcesc_auto
    sample_time: 1.0
    maximize: true
    auto:
      explore: true
    control:
      names: [voltage]
      initial: [150.0]
      min: 10.0
      max: 170.0
    plant:
      model: shaded
      duration: 1000.0
      noise: 1.0
