# An F1TENTH car on f1tenth_system, located by f1tenth's particle filter.
interface: ackermann
odom_topic: /pf/pose/odom
command_topic: drive
frame: map
# That pose is the laser's, and does not say so. f1tenth_system gives the offset on /tf_static.
sensor_frame: laser
base_frame: base_link
view_frame: laser
limits: {max_steer: 0.26, max_accel: 4.0, max_brake: 4.0}
planner: {clearance: 0.4, min_clearance: 0.3, min_turn_radius: 1.5, vehicle_length: 0.7}
