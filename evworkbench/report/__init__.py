"""The findings of an analysis as sentences, tables, figures, a page and JSON."""
