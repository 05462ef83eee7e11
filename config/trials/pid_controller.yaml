# ros2_control's pid_controller: tunes one joint's gains by a quick move out and back.
#
# The names are from the source of ros2_controllers 4.42.1 (Jazzy). This file has not run against
# ros2_control.
#
# pid_controller takes its reference from a topic or from another controller, and has no service
# or action that moves it. So chain a joint_trajectory_controller in front of it, with
#   joints: [elbow], command_joints: [pid_controller/elbow], command_interfaces: [position]
/**:
  ros__parameters:
    method: rcesc_auto
    control:
      node: pid_controller
      parameters: [gains.elbow.p, gains.elbow.i, gains.elbow.d]
      min: [5.0, 0.1, 0.1]
      max: [200.0, 50.0, 10.0]
      logarithmic: true
    trial:
      action: joint_trajectory_controller/follow_joint_trajectory
      # The joint must stand at 0 before the first trial.
      request: >-
        {trajectory: {joint_names: [elbow], points: [
          {positions: [0.2], time_from_start: {nanosec: 100000000}},
          {positions: [0.2], time_from_start: {sec: 1}},
          {positions: [0.0], time_from_start: {sec: 1, nanosec: 100000000}},
          {positions: [0.0], time_from_start: {sec: 2}}]}}
      timeout: 10.0
    signals:
      error: {topic: pid_controller/controller_state, field: "dof_states[elbow].error"}
      effort: {topic: pid_controller/controller_state, field: "dof_states[elbow].output"}
    cost:
      formula: "integral(error**2) + 0.0001 * integral(effort**2)"
      settling_time: 0.5
    constraint:
      formula: ["max(abs(effort))"]
      max: [40.0]
    budget: 40
    on_hold: finish
    on_exit: best
    study_file: pid_steps.csv
    result_file: pid_tuned.yaml
