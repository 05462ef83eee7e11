import sys

from rcesc_ros.cli.main import main

sys.exit(main())
