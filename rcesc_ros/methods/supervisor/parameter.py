"""The switch, which both published methods declare."""

from rcesc_ros.parameters import Parameter

SUPERVISE = Parameter(
    "supervise",
    bool,
    False,
    "Hold still when settled; start again after a stall, a runaway or a change. Not in the paper.",
)
