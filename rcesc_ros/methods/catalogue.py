"""The values of the `method` parameter."""

from rcesc_ros.methods.auto.method import RcescAuto
from rcesc_ros.methods.esc import Esc
from rcesc_ros.methods.method import Method
from rcesc_ros.methods.rcesc.method import Rcesc

METHODS: dict[str, type[Method]] = {"rcesc": Rcesc, "esc": Esc, "rcesc_auto": RcescAuto}
