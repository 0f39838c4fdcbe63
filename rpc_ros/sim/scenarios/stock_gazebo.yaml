description: Gazebo's example car, whose steering lags by 1 s, with a localiser like AMCL
vehicle: {wheelbase: 1.0, top_speed: 1.0, driver: gazebo}
sensors: {position_noise: 0.02, yaw_noise: 0.01, speed_noise: 0.01}
wheel_odometry: {yaw_drift: 0.005}
limits: {max_steer: 0.447, max_accel: 3, max_brake: 3}  # a turn of 2.09 m
footprint: {front: 1.85, rear: 0.3, width: 1.85}
planner: {clearance: 1.5, min_clearance: 1.1, min_turn_radius: 3.5, vehicle_length: 2.2}
speed_band: [0.7, 0.95]
path:
  bends: [[4, 0], [2, 0.25], [4, 0.25], [4, -0.25], [4, -0.25], [2, 0], [2, 0]]
