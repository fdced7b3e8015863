"""The general reader: a table of any layout, as text or a workbook."""
