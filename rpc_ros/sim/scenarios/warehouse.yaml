description: Aisles on a map. A pallet that only the laser sees blocks one, and then the steering weakens
map: ../maps/warehouse.yaml
laser: {}
hidden_obstacles: [[12.4, 4.15, 0.6]]
vehicle: {wheelbase: 0.33, delay: 0.04, lag: 0.05, steer_rate: 3.2, speed_lag: 0.15}
sensors: {position_noise: 0.01, yaw_noise: 0.005, speed_noise: 0.02}
limits: {max_steer: 0.42, max_accel: 4, max_brake: 4, max_reverse_speed: 0.5}
planner: {clearance: 0.55, min_clearance: 0.4, min_turn_radius: 1.0, vehicle_length: 0.6}
speed_band: [0.8, 1.2]
start: {x: 1.2, y: 3.6}
goal: [16.5, 4.6]
faults:
  - {kind: steer_gain, value: 0.7, distance: 12}
