"""`python -m rcesc_ros.nodes NAME`: the executables, wherever they are installed."""

import sys

from rcesc_ros.nodes import main

nodes = {"controller": main.controller, "plant": main.plant, "instruments": main.instruments}
sys.exit(nodes[sys.argv.pop(1)]())
