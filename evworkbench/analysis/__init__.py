"""The automatic analysis of records: its settings, its stages and its result.

Start with `pipeline`, which lists the stages in order.
"""
