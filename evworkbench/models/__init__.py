"""The extreme value models that users fit, and their results."""
