"""The main job in one call, for one series or many, and the model files that describe it."""
