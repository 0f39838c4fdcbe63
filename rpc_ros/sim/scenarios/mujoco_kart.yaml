description: A 113 kg kart in MuJoCo that meets a hill, then a weak motor (needs the bench extra)
vehicle: {model: mujoco, wheelbase: 1.05}
sensors: {position_noise: 0.01, yaw_noise: 0.005, speed_noise: 0.02}
limits: {max_steer: 0.6, max_accel: 8.0, max_brake: 6.0}
footprint: {front: 1.2, rear: 0.2, width: 0.8}
path:
  bends: [[6, 0], [3, 0.15], [3, 0.15], [5, -0.15], [7, -0.15], [5, 0.15], [5, 0.15], [3, 0], [8, 0]]
faults:
  - {kind: slope, value: 0.1, distance: 15}
  - {kind: slope, value: 0, distance: 28}
  - {kind: drive_gain, value: 0.6, distance: 33}
