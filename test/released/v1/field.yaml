format: 1
name: every key
description: A scenario with a goal that sets every key of the format
vehicle: {model: bicycle, wheelbase: 0.9, friction: 0.9, surface: dirt, delay: 0.02, lag: 0.03, steer_rate: 3, driver: acceleration}
sensors: {rate: 40, jitter: 0.1, loss: 0.01, repeats: 0.02, dropouts: [[3, 0.1]], position_noise: 0.005, yaw_noise: 0.002, speed_noise: 0.01, offset: 0.1}
limits: {max_steer: 0.55, max_accel: 7, max_brake: 5}
footprint: {front: 1.1, rear: 0.2, width: 0.7}
safety: {max_lateral_accel: 3.5, corridor: 1.2, max_join_distance: 4, obstacle_margin: 0.15, goal_tolerance: 0.25, odom_timeout: 0.3, guard: true}
planner: {clearance: 1.1, min_clearance: 0.7, min_turn_radius: 3.5, vehicle_length: 1.8, bounds: [-10, -20, 40, 20]}
paper: {dt: 0.025, epsilon: 0.2, k: 4, horizon: 0.2, horizons: 3, lipschitz_f: 0.1, lipschitz_g: 2, solver: vertex}
speed_band: [1.8, 2.4]
speed: 0.5
start: {x: 1, y: 0.5, yaw: 0.1}
goal: [24, 2, 0]
obstacles: [[9, 3, 1]]
terrain:
  - {surface: grass, x: [10, 14], y: [-9, 9], resistance: 0.25, friction: 0.7}
faults:
  - {kind: steer_bias, value: 0.02, time: 4}
  - {kind: drive_gain, value: 0.9, distance: 12}
  - {kind: slope, value: 0.02, place: [18, 2, 3]}
random: {obstacles: 1, width: 12, radius: [0.3, 0.6], terrain: 1, fault: false}
time_limit: 60
