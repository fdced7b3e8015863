"""Long simulations and timings, whose results are reported under ``docs/evidence``."""
