"""The ROS side: messages in, core, messages out."""
