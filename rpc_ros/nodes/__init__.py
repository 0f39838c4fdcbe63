"""The four ROS 2 nodes."""
