"""Lab instruments through PyVISA: what `instrument_driver` does, without ROS."""
