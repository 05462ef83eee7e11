# A vehicle: find the speed (m/s) that takes the least energy per metre, for each payload (kg).
# The payload switches between 40 and 160 kg every 30 s.
/**:
  ros__parameters:
    method: rcesc_auto
    sample_time: 1.0
    control:
      initial: [0.8]
      min: 0.3
      max: 3.0
    signals:
      power: {topic: signals/power}
      speed: {topic: signals/speed}
      payload: {topic: signals/payload}
    cost:
      formula: power / speed
    context:
      names: [payload]
    plant:
      model: payload
      duration: 600.0
      noise: 1.5
