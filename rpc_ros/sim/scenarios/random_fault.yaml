description: Obstacles and one mid-run fault, both drawn from the seed
sensors: {position_noise: 0.01, yaw_noise: 0.005, speed_noise: 0.02}
limits: {max_steer: 0.6, max_accel: 8.0, max_brake: 6.0}
footprint: {front: 1.2, rear: 0.2, width: 0.8}
planner: {clearance: 1.0, min_turn_radius: 3.0, vehicle_length: 2.0}
goal: [50, 0]
random: {obstacles: 22, width: 20, fault: true}
