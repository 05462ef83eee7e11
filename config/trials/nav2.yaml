# Nav2: tunes the speed, the lookahead and the acceleration for quick, smooth laps.
#
# The names are from the source of Nav2 1.3.13 (Jazzy). This file has not run against Nav2.
# Nav2 1.5 calls desired_linear_vel max_linear_vel.
#
# Two of Nav2's own settings must differ from those of nav2_bringup:
#   controller_server: FollowPath.plugin is
#       nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
#   waypoint_follower: stop_on_failure is true, or a lap that skips waypoints passes for a quick one
/**:
  ros__parameters:
    method: rcesc_auto
    control:
      parameters:
        - "controller_server:FollowPath.desired_linear_vel"
        - "controller_server:FollowPath.lookahead_dist"
        - "velocity_smoother:max_accel[0]"
      min: [0.2, 0.3, 0.5]
      max: [0.5, 1.2, 2.5]      # no faster than velocity_smoother's max_velocity
    trial:
      # The lap ends where it began. One that is aborted does not, and spoils the time of the next:
      # name a service of yours that brings the robot home as `reset`.
      action: follow_waypoints
      request: >-
        {poses: [
          {header: {frame_id: map}, pose: {position: {x: 2.0, y: 0.0}}},
          {header: {frame_id: map}, pose: {position: {x: 2.0, y: 1.0}}},
          {header: {frame_id: map}, pose: {position: {x: 0.0, y: 0.0}}}]}
      timeout: 180.0
    signals:
      turn_rate: {topic: odom, field: twist.twist.angular.z}
    cost:
      formula: "duration + 20 * rms(turn_rate)"
    budget: 40
    on_hold: finish
    on_exit: best
    study_file: nav2_laps.csv
    result_file: nav2_tuned.yaml
