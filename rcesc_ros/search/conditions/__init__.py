"""The best point as a function of conditions, which are measured and cannot be set."""
