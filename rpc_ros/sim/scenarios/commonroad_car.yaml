description: A full-size car whose steering turns at 0.4 rad/s (needs the bench extra)
vehicle: {model: commonroad_st}
sensors: {offset: 1.42, position_noise: 0.01, yaw_noise: 0.005, speed_noise: 0.02}
limits: {max_steer: 0.6, max_accel: 4.0, max_brake: 6.0}
footprint: {front: 2.2, rear: 2.3, width: 1.6}
planner: {clearance: 1.5, min_clearance: 1.0, min_turn_radius: 6.0, vehicle_length: 4.5}
speed_band: [4.5, 5.5]
path:
  bends: [[15, 0], [8, 0.06], [8, 0.06], [14, -0.06], [14, -0.06], [14, 0.06], [8, 0], [15, 0]]
