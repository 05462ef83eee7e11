"""The names that launch files import. Users copy those files, so the names stay here."""

from rcesc_ros.launching.descriptions import hardware, simulation

__all__ = ["hardware", "simulation"]
