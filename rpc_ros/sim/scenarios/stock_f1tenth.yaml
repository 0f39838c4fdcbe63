description: An F1TENTH car whose VESC computes its yaw from the command, with a localiser like AMCL
vehicle:
  wheelbase: 0.324
  delay: 0.02
  lag: 0.05
  steer_rate: 3.2
  driver: f1tenth
  steer_map: [[-0.263, -0.263], [0.313, 0.313]]  # the stock servo range
sensors: {position_noise: 0.02, yaw_noise: 0.01, speed_noise: 0.02}
wheel_odometry: {turn_scale: 1.296}  # the driver takes the wheelbase to be 0.25 m
limits: {max_steer: 0.26, max_accel: 4, max_brake: 4}
planner: {clearance: 0.4, min_clearance: 0.3, min_turn_radius: 1.5, vehicle_length: 0.7}
speed_band: [0.8, 1.2]
path:
  bends: [[3, 0], [1, 0.5], [5.2832, 0.5], [1, 0], [3, 0], [1, 0.5], [5.2832, 0.5], [1, 0]]
