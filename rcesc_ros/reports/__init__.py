"""Summaries and figures of run logs."""
