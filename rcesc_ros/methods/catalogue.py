"""The values of the `method` parameter."""

from rcesc_ros.methods.auto.conditional_settings import is_conditional
from rcesc_ros.methods.auto.method import RcescAuto
from rcesc_ros.methods.esc import Esc
from rcesc_ros.methods.method import Method, MethodSettings
from rcesc_ros.methods.rcesc.method import Rcesc
from rcesc_ros.methods.supervisor.method import Supervisor

METHODS: dict[str, type[Method]] = {"rcesc": Rcesc, "esc": Esc, "rcesc_auto": RcescAuto}


def create_method(settings: MethodSettings, start: list[float]) -> Method:
    """Begin a new search at `start`, the control that the plant has now."""
    if settings.get("supervise"):
        return Supervisor(settings, start)
    if is_conditional(settings):
        # Imported late, since scipy doubles the time that a node takes to start.
        from rcesc_ros.methods.auto.conditional import ConditionalAuto

        return ConditionalAuto(settings, start)
    return METHODS[settings["method"]](settings, start)
