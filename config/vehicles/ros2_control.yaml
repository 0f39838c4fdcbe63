# A ros2_control steering controller. Put your controller's name in both topics.
# On Humble without use_stamped_vel: interface twist, and reference_unstamped for reference.
# Its yaw comes from the steering joint. With a localiser, launch with frame:=map.
interface: twist_stamped
odom_topic: ackermann_steering_controller/odometry
command_topic: ackermann_steering_controller/reference
frame: odom
twist_turn_radius: 0.75
limits: {max_accel: 4.0, max_brake: 4.0}
planner: {clearance: 0.5, min_clearance: 0.3, min_turn_radius: 1.5, vehicle_length: 0.7}
