"""The values of the `method` parameter."""

from rcesc_ros.core.auto.method import RcescAuto
from rcesc_ros.core.esc import Esc
from rcesc_ros.core.method import Method
from rcesc_ros.core.rcesc.method import Rcesc

METHODS: dict[str, type[Method]] = {"rcesc": Rcesc, "esc": Esc, "rcesc_auto": RcescAuto}
