"""One record: screen it, choose, fit."""
