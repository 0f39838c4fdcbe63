# Fitted to the two "random driving" bags of Lorenzo-Lyons/DART (MIT).
description: A real 0.17 m car's play and lopsided steering, with motion capture and a coarse encoder
vehicle:
  wheelbase: 0.17
  delay: 0.055
  lag: 0.08
  play: 0.02
  understeer: 0.017
  steer_map: [[-0.35, -0.432], [-0.165, -0.253], [0, -0.013], [0.165, 0.215], [0.35, 0.368]]
sensors:
  rate: 100
  jitter: 0.05
  offset: 0.1
  position_noise: 0.0005
  yaw_noise: 0.002
  speed_step: 0.041
  speed_rate: 10
limits: {max_steer: 0.35, max_accel: 2.0, max_brake: 2.0}
footprint: {front: 0.13, rear: 0.13, width: 0.15}
speed_band: [0.7, 1.1]
path:
  bends: [[3, 0], [0.5, 1], [1.5, 1], [0.5, 0], [1, 0], [0.5, -1.2], [1, -1.2], [1, 0.8], [1.5, 0.8], [0.5, 0], [2, 0]]
