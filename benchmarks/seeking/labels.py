"""What the tables call each entrant, in the order of their columns."""

LABELS = {
    "rcesc_auto": "`rcesc_auto`",
    "cobyqa": "COBYQA",
    "nelder-mead": "Nelder-Mead",
    "py-bobyqa": "Py-BOBYQA",
    "cma-es": "CMA-ES",
    "xopt": "Xopt",
    "esc": "`esc`",
    "spsa": "SPSA",
    "cernml": "cernml",
    "rcesc": "`rcesc`",
}
