# An F1TENTH car on f1tenth_system's VESC driver and mux.
# The VESC computes its yaw from the steering command. With AMCL or slam_toolbox, launch with
# frame:=map, and the steering is learned from them. For the particle filter, use f1tenth_pf.
interface: ackermann
odom_topic: odom
command_topic: drive
frame: odom
# With the stock servo calibration the steering saturates at 0.26 rad to the right.
limits: {max_steer: 0.26, max_accel: 4.0, max_brake: 4.0}
planner: {clearance: 0.4, min_clearance: 0.3, min_turn_radius: 1.5, vehicle_length: 0.7}
