"""The sections of the report of an analysis. ``report.levels`` puts them in order."""
