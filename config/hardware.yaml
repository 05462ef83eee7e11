# A starting point for your own rig. Copy it, edit it, and then:
#
#   rcesc check my_rig.yaml
#   ros2 launch rcesc_ros hardware.launch.py params_file:=my_rig.yaml
#
# docs/guides/robot.md walks through each choice. This is no substitute for hardware interlocks.
/**:                            # matches any node name and namespace
  ros__parameters:
    method: rcesc_auto
    sample_time: 0.5            # seconds for the cost to settle after a move
    maximize: false             # true to seek the highest value, such as power

    control:
      min: [-1.0, -1.0]         # one number per input; the search may go anywhere between
      max: [1.0, 1.0]
      # initial: [0.0, 0.0]     # if left out: where feedback finds the rig, else the middle
      # max_rate: 0.5           # units per second
      # safe: [0.0, 0.0]        # sent on a fault and at shutdown; if left out, the control holds
      # safe_rate: 0.5          # units per second on the way there; if left out, at once

      topic: control            # a std_msgs/msg/Float64MultiArray, unless you name another type:
      # type: geometry_msgs/msg/Twist
      # fields: [linear.x, angular.z]
      # repeat_rate: 10.0       # Hz, for a driver that stops when commands do

    # feedback:                 # the measured inputs: start from them, and learn from them
    #   topic: joint_states
    #   field: ["position[shoulder]", "position[elbow]"]
    #   tolerance: 0.01         # a cost counts only once they are this near to the control

    cost:
      topic: cost               # any numeric std_msgs type, unless you name a field:
      # field: wrench.force.z
      # timeout: 2.5            # seconds of silence that count as a fault
      # settling_time: 0.2      # a fast sensor: ignore this long after each move,
      # statistic: median       # then take the median of the rest

    # auto:
    #   max_probe: 0.1          # the largest probing move that the rig tolerates

    # start_paused: true        # wait for the ~/resume service
    # state_file: ~/rcesc/state.json
    # log_file: ~/rcesc/run.csv
