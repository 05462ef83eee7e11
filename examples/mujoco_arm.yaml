# Find an arm's joint zeros: gravity loads its shoulder most when both links are level.
#
#   ros2 launch rcesc_ros hardware.launch.py params_file:=examples/mujoco_arm.yaml \
#       driver:=examples/mujoco_arm.py
/**:
  ros__parameters:
    method: rcesc_auto
    maximize: true
    sample_time: 0.15
    control:
      topic: joint_commands
      type: sensor_msgs/msg/JointState
      fields: ["position[shoulder]", "position[elbow]"]
      names: [shoulder, elbow]
      min: [-1.0, -1.0]         # rad
      max: [1.0, 1.0]
      max_rate: 2.0             # rad/s
    feedback:
      topic: joint_states
      field: ["position[shoulder]", "position[elbow]"]
      tolerance: 0.01
    cost:
      topic: joint_states       # the gripper's messages on it are skipped
      field: "effort[shoulder]"
      settling_time: 0.1
      statistic: median
