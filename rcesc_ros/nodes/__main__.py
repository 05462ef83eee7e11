"""`python -m rcesc_ros.nodes controller|plant`: the executables, wherever they are installed."""

import sys

from rcesc_ros.nodes import main

sys.exit({"controller": main.controller, "plant": main.plant}[sys.argv.pop(1)]())
