# ros2_control's joint_trajectory_controller: finds the pose with the least force on a tool.
# docs/reference/robots.md says what to change.
/**:
  ros__parameters:
    method: rcesc_auto
    sample_time: 0.8
    control:
      topic: joint_trajectory_controller/joint_trajectory
      type: trajectory_msgs/msg/JointTrajectory
      # Every joint of the controller, in any order. Equal bounds hold a joint.
      fields:
        - "points[0].positions[shoulder]"
        - "points[0].positions[elbow]"
        - "points[0].positions[wrist]"
      # Each move takes 0.4 s and ends at rest.
      template: "{points: [{velocities: [0, 0, 0], time_from_start: {nanosec: 400000000}}]}"
      names: [shoulder, elbow, wrist]
      min: [-0.5, 0.4, 0.2]     # rad
      max: [0.5, 1.4, 0.2]
      max_rate: 0.2             # rad/s, on average over a step
      # No `safe`: the arm would go there in 0.4 s, from anywhere.
    feedback:
      topic: joint_states
      field: ["position[shoulder]", "position[elbow]", "position[wrist]"]
      tolerance: 0.02
    cost:
      topic: force_torque_sensor_broadcaster/wrench
      field: wrench.force.z
      settling_time: 0.2
      statistic: median
