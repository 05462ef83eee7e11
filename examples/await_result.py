#!/usr/bin/env python3
"""Starts a controller that has `start_paused: true`, waits for its result, and prints it."""

import json
import sys

import rclpy
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String
from std_srvs.srv import Trigger

rclpy.init()
node, results = rclpy.create_node("await_result"), []
latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
node.create_subscription(String, "rcesc_controller/result", results.append, latched)
resume = node.create_client(Trigger, "rcesc_controller/resume")
if not resume.wait_for_service(timeout_sec=30.0):
    sys.exit("there is no rcesc_controller")
resume.call_async(Trigger.Request())
while not results:
    if not resume.service_is_ready():
        sys.exit("rcesc_controller has ended without a result")
    rclpy.spin_once(node, timeout_sec=1.0)

result = json.loads(results[0].data)
for name, value in result["x"].items():
    print(f"{name} = {value:.2f}")
print(f"{result['nfev']} trials, success: {result['success']}")
