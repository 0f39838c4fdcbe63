"""Reading recorded drives, and reporting what the learner makes of them. It needs no ROS."""
