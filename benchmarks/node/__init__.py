"""The node's timing against bare rclpy nodes."""
