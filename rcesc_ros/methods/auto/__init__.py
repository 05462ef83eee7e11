"""`rcesc_auto`: runs the optimiser on a stream of samples. Begin with `seeker.py`."""
