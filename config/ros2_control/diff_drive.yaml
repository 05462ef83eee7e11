# ros2_control's diff_drive_controller: finds the speed and turn rate that take the least energy.
# The robot drives on while the search holds, and in a pause. docs/reference/robots.md says what to change.
/**:
  ros__parameters:
    method: rcesc_auto
    sample_time: 1.0
    control:
      topic: diff_drive_controller/cmd_vel
      type: geometry_msgs/msg/TwistStamped
      fields: [twist.linear.x, twist.angular.z]
      names: [speed, turn_rate]
      min: [0.1, -0.3]          # m/s and rad/s
      max: [0.4, 0.3]
      max_rate: [0.1, 0.2]
      safe: [0.0, 0.0]          # stop on a fault and at shutdown
      repeat_rate: 10.0         # the controller brakes after cmd_vel_timeout, 0.5 s by default
    feedback:
      topic: diff_drive_controller/odom
      field: [twist.twist.linear.x, twist.twist.angular.z]
      tolerance: [0.03, 0.06]   # above the odometry's noise
    cost:
      topic: energy_per_metre   # yours to publish, as any numeric std_msgs type
      settling_time: 0.4
      statistic: mean
