# ros2_control's forward_command_controller, on position interfaces: finds the pose with the least
# force on a tool. docs/reference/robots.md says what to change.
/**:
  ros__parameters:
    method: rcesc_auto
    sample_time: 0.5
    control:
      topic: forward_position_controller/commands
      # One input for each of the controller's `joints`, in that order. Equal bounds hold a joint.
      names: [shoulder, elbow, wrist]
      min: [-0.5, 0.4, 0.2]     # rad
      max: [0.5, 1.4, 0.2]
      max_rate: 0.2             # rad/s; the controller passes each step on as a jump
      # No `safe`: without a `safe_rate` it is a jump. On a fault the arm stays, or steps back.
    feedback:
      topic: joint_states
      field: ["position[shoulder]", "position[elbow]", "position[wrist]"]
      tolerance: 0.02
    cost:
      topic: force_torque_sensor_broadcaster/wrench
      field: wrench.force.z
      settling_time: 0.2
      statistic: median
