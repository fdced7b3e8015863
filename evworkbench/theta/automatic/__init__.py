"""Theta with every choice made from the data."""
