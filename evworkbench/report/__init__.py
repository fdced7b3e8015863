"""The HTML report, drawn from plain tables and arrays."""
