"""What makes a method safe. Nothing here imports ROS."""
