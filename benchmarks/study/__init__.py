"""Measures studies and their answers against plants whose truth is known."""
