/**:
  ros__parameters:
    interface: joint_state
    frame: odom
    seed: 3
    twist_turn_radius: 1.0
    limits: {max_steer: 0.5, max_accel: 5.0, max_brake: 4.0}
plant:
  ros__parameters: {scenario: rehearsal, path_file: track.csv, driver: gazebo, publish_clock: true}
planner:
  ros__parameters: {path_tolerance: 0.05, use_goal_heading: false, planner.clearance: 0.8}
grs_estimator:
  ros__parameters: {horizon: 0.8}
controller:
  ros__parameters:
    method: paper
    start_enabled: true
    speed_min: 1.0
    speed_max: 1.5
    laps: 2
    footprint: {front: 0.6}
    safety: {corridor: 0.7}
    paper: {epsilon: 0.2}
