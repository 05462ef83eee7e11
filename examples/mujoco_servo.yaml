# Tune an arm's PD gains by step responses: little error, with little torque.
#
#   ros2 launch rcesc_ros hardware.launch.py params_file:=examples/mujoco_servo.yaml \
#       driver:=examples/mujoco_servo.py
#
# Then start it with the answer: examples/mujoco_servo.py --ros-args --params-file gains.yaml
/**:
  ros__parameters:
    method: rcesc_auto
    control:
      node: servo
      parameters: ["kp[0]", "kp[1]", "kd[0]", "kd[1]"]
      min: [10.0, 2.0, 0.5, 0.1]
      max: [300.0, 100.0, 20.0, 4.0]
      logarithmic: true
    trial:
      reset: home
      service: step
      duration: 0.7
    signals:
      goal: {topic: joint_goals, field: position}
      angle: {topic: joint_states, field: position}
      torque: {topic: joint_states, field: effort}
    cost:
      formula: "1000 * sum(integral((goal - angle)**2)) + 0.2 * sum(integral(torque**2))"
    constraint:
      formula: ["max(abs(torque))"]
      max: [60.0]               # N m
    budget: 40
    on_hold: finish
    result_file: gains.yaml
