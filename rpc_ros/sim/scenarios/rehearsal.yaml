description: A 1:10 car behind a driver that takes a speed, for trying a path file with --path
vehicle: {wheelbase: 0.33, delay: 0.02, lag: 0.05, steer_rate: 3.2, driver: f1tenth}
sensors: {position_noise: 0.01, yaw_noise: 0.005, speed_noise: 0.02}
planner: {clearance: 0.4, min_clearance: 0.3, min_turn_radius: 0.75, vehicle_length: 0.7}
speed_band: [1.5, 2.0]
path:
  bends: [[3, 0], [1, 0.5], [5.2832, 0.5], [1, 0], [3, 0], [1, 0.5], [5.2832, 0.5], [1, 0]]
