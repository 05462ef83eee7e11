"""What the benchmark's peers need."""

import pytest
import scipy
from packaging.version import Version

needs_cobyqa = pytest.mark.skipif(
    Version(scipy.__version__) < Version("1.14"), reason="COBYQA needs scipy 1.14"
)
