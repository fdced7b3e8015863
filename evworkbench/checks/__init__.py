"""Checks of a record before it is fitted, and of an answer against its record.

Each check is one file with a function ``check``, and one line in `registry.CHECKS`.
"""
