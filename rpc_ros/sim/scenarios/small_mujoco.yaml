description: A 1:10 car in MuJoCo, for trying a path file with --path (needs the bench extra)
vehicle: {model: mujoco, wheelbase: 0.33}
sensors: {position_noise: 0.01, yaw_noise: 0.005, speed_noise: 0.02}
planner: {clearance: 0.4, min_clearance: 0.3, min_turn_radius: 0.75, vehicle_length: 0.7}
path:
  bends: [[3, 0], [1, 0.5], [5.2832, 0.5], [1, 0], [3, 0], [1, 0.5], [5.2832, 0.5], [1, 0]]
