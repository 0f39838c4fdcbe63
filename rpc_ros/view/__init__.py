"""The live page, built on viser. It knows no ROS."""
