# Tune a vehicle's two nodes by laps.
#
#   ros2 launch rcesc_ros hardware.launch.py params_file:=examples/lap_vehicle.yaml \
#       driver:=examples/lap_vehicle.py
#   examples/await_result.py
/**:
  ros__parameters:
    use_sim_time: true
    method: rcesc_auto
    control:
      parameters: ["follower:speed", "follower:lookahead", "smoother:max_accel[0]"]
      min: [0.5, 0.3, 0.5]
      max: [3.0, 1.5, 4.0]
    trial:
      reset: go_home
      action: follow_lap
      request: "{order: 1}"
      timeout: 120.0
    signals:
      off_path: {topic: tracking_error}
    cost:
      formula: "duration + 20 * rms(off_path)"
    start_paused: true
    budget: 40
    on_hold: finish
    on_exit: best
    study_file: laps.csv
    result_file: tuned.yaml
