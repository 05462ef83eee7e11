"""What proposes the next control. Nothing here imports ROS."""
