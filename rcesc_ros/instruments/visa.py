"""Finds PyVISA, which is optional, and a backend for it."""

from __future__ import annotations

import importlib.util
import re
from typing import Any

_INSTALL = "pip install pyvisa pyvisa-py pyserial"
_FORMS = "TCPIP::10.0.0.5::5025::SOCKET, ASRL/dev/ttyUSB0::INSTR or GPIB0::12::INSTR"


def missing() -> str:
    """Say what must be installed, or return ''."""
    if importlib.util.find_spec("pyvisa") is None:
        return f"instruments need PyVISA, which is not installed; run `{_INSTALL}`"
    return ""


def resource_manager() -> Any:
    """Return PyVISA's, or raise ValueError. `PYVISA_LIBRARY` chooses the backend."""
    if problem := missing():
        raise ValueError(problem)
    import pyvisa

    try:
        return pyvisa.ResourceManager()
    except (ValueError, OSError, pyvisa.Error) as error:
        cause = " ".join(str(error).split())
        raise ValueError(f"PyVISA has no backend ({cause}); run `{_INSTALL}`") from None


def check_resource(text: str) -> str:
    """Return an address in its full form where PyVISA can tell it, or raise ValueError."""
    text = text.strip()
    # A vendor's library also takes an alias, which is one word.
    if re.fullmatch(r"[A-Za-z][\w-]*", text):
        return text
    problem = f"{text!r:.60} is not a VISA address such as {_FORMS}"
    if not re.fullmatch(r"[A-Za-z][ -~]*", text) or not re.search("::|^ASRL", text):
        raise ValueError(problem)
    if re.fullmatch(r"TCPIP\d*::[^:]+::\d+", text):
        raise ValueError(f"{text} names a port, so it must end in ::SOCKET")
    if missing():
        return text
    from pyvisa import rname

    try:
        parsed = rname.parse_resource_name(text)
    except ValueError:
        raise ValueError(problem) from None
    port = getattr(parsed, "port", "1")
    if not (port.isdigit() and 0 < int(port) < 2**16):
        raise ValueError(f"{port!r:.20} is not a port from 1 to 65535")
    return str(parsed)
