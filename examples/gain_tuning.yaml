# Tune another node's PI gains for the least error, with at most 10 % overshoot:
#
#   ros2 launch rcesc_ros hardware.launch.py params_file:=examples/gain_tuning.yaml \
#       driver:=examples/pi_loop.py
#   rcesc simulate examples/gain_tuning.yaml --plant examples/pi_loop.py:step_test
/**:
  ros__parameters:
    method: rcesc_auto
    sample_time: 0.25
    control:
      node: pi_loop
      parameters: [kp, ki]
      initial: [0.2, 0.04]      # slow, but stable
      min: 0.01
      max: 100.0                # most of this range is unstable
      logarithmic: true         # probe by ratios
    cost:
      topic: step_test
      field: data[0]            # the mean error
      settling_time: 0.1        # long enough for one whole test with the new gains
    constraint:
      names: [overshoot]
      topic: step_test
      field: data[1]
      max: 0.1                  # overshoot grows well before the loop goes unstable
