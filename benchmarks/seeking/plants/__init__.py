"""The plants of the trials. Each function makes a `Rig` from a seed."""
