"""`rcesc_auto`: a seeker that tunes itself. `search.py` tells the whole story."""
