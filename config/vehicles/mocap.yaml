# A small car under motion capture, as vrpn_mocap publishes it. Put your body's name in the topic,
# and your driver's interface. The body's x axis must point forwards, and the world's z axis up.
interface: auto
localisation: pose
pose_topic: /vrpn_mocap/car/pose
odom_topic: ""
frame: world
limits: {max_steer: 0.26, max_accel: 4.0, max_brake: 4.0}
safety: {corridor: 0.6, max_join_distance: 2.0}  # a capture volume is small
planner: {clearance: 0.4, min_clearance: 0.3, min_turn_radius: 1.5, vehicle_length: 0.7}
