# Tune another node's gains until its joint stops oscillating:
#
#   ros2 launch rcesc_ros hardware.launch.py params_file:=examples/shaky_joint.yaml \
#       driver:=examples/shaky_joint.py
/**:
  ros__parameters:
    method: rcesc_auto
    sample_time: 0.8            # the settling time, and then one period of the oscillation
    control:
      node: shaky_joint
      parameters: [kp, kd]
      initial: [0.0, 0.0]
      min: [0.0, 0.0]
      max: [4.0, 4.0]
    cost:
      topic: joint_states
      field: ["position[0]", "velocity[0]"]
      settling_time: 0.2
      statistic: std            # each field's standard deviation; rcesc_auto sums them
