"""What the tables call each entrant, in the order of their columns."""

LABELS = {
    "rcesc_auto": "`rcesc_auto`",
    "rcesc_auto-plain": "`rcesc_auto`, told only the cost",
    "dfo-ls": "DFO-LS",
    "cobyqa": "COBYQA",
    "nelder-mead": "Nelder-Mead",
    "py-bobyqa": "Py-BOBYQA",
    "py-bobyqa-noisy": "Py-BOBYQA, told of noise",
    "cma-es": "CMA-ES",
    "xopt": "Xopt",
    "esc": "`esc`",
    "esc-supervised": "`esc`, supervised",
    "spsa": "SPSA",
    "cernml": "cernml",
    "rcesc": "`rcesc`",
    "rcesc-supervised": "`rcesc`, supervised",
}
