"""The GEV and the GPD."""
