"""Endurance runs, too long for the unit tests."""
