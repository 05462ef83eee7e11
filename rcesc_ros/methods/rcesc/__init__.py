"""RC/ESC as published (arXiv:2402.03717)."""
