/**:
  ros__parameters:
    method: rcesc_auto
    sample_time: 0.5
    auto:
      explore: true
    control:
      topic: joint_trajectory
      type: trajectory_msgs/msg/JointTrajectory
      fields: ["points[0].positions[hip]", "points[0].positions[knee]"]
      template: "{points: [{time_from_start: {nanosec: 200000000}}]}"
      repeat_rate: 1.0
      names: [hip (rad), knee (rad)]
      min: [-1.0, 0.1]
      max: [1.0, 2.0]
      safe: [0.0, 0.0]
      step: [0.01, 0.0]
      backlash: [0.02, 0.0]
      logarithmic: [false, true]
    feedback:
      topic: joint_states
      field: ["position[hip]", "position[knee]"]
      tolerance: 0.05
    cost:
      topic: joint_states
      field: "effort[knee]"
      on_invalid: avoid
    constraint:
      names: [force, motor]
      topic: [wrench, temperature]
      field: [wrench.force.z, temperature]
      min: [5.0, -.inf]
      max: [.inf, 60.0]
