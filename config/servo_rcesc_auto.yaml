# A joint's gains, tuned by steps of 1.5 rad: little error and little effort, and a torque of at
# most 25 N m. Each sample is one step response. The joint picks up a load at 500 s.
/**:
  ros__parameters:
    method: rcesc_auto
    sample_time: 2.5
    control:
      names: [kp, kd]
      initial: [5.0, 0.5]
      min: [1.0, 0.2]
      max: [40.0, 12.0]
    signals:
      time: {topic: signals/time}
      goal: {topic: signals/goal}
      angle: {topic: signals/angle}
      torque: {topic: signals/torque}
    cost:
      formula: integral((goal - angle)**2) + 0.002 * integral(torque**2)
    constraint:
      formula: [max(abs(torque))]
      max: [25.0]
    plant:
      model: servo
      duration: 1000.0
      noise: 0.005
