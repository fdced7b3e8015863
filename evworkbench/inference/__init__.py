"""What the likelihood models share: base classes, adjustments, profiles, resampling."""
