description: The car of the ros2_control demos, at 10 Hz, with a localiser like AMCL
vehicle: {wheelbase: 0.325, delay: 0.02, lag: 0.05, steer_rate: 3.2, driver: ros2_control}
sensors: {driver_rate: 10, position_noise: 0.02, yaw_noise: 0.01, speed_noise: 0.02}
wheel_odometry: {yaw_drift: 0.005}
limits: {max_accel: 4, max_brake: 4}
planner: {clearance: 0.5, min_clearance: 0.3, min_turn_radius: 1.5, vehicle_length: 0.7}
speed_band: [0.8, 1.2]
path:
  bends: [[3, 0], [1, 0.5], [5.2832, 0.5], [1, 0], [3, 0], [1, 0.5], [5.2832, 0.5], [1, 0]]
