# Two magnets (A) focus a beam: make the spot small (mm), but keep the flux above 0.5 and the coil
# below 60 degrees Celsius. Far off, the beam is lost. The cooling water warms up at 500 s.
/**:
  ros__parameters:
    method: rcesc_auto
    sample_time: 1.0
    control:
      names: [first magnet, second magnet]
      initial: [4.0, 4.0]
      min: 0.0
      max: 10.0
    constraint:
      names: [flux, coil temperature]
      min: [0.5, -.inf]
      max: [.inf, 60.0]
    cost:
      on_invalid: avoid
    plant:
      model: beamline
      duration: 1000.0
      noise: 0.005
      constraint_noise: [0.003, 0.1]
