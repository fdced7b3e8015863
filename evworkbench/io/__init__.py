"""Read series from files as they were downloaded, and write results safely.

`reader.read` takes a file through these steps.

1. `paths` expands the names and patterns, and `content` loads each file as undecoded text.
   Workbooks and Parquet files are converted to text. NetCDF goes to `netcdf_series` instead.
2. One of the `providers` recognises its format, or else `table.layout` finds the table among the
   lines. Either gives a `Table` of text cells.
3. `table.series` chooses the columns, converts their cells to numbers and builds the time index.
4. `joining` combines several files, and `source` describes what was read.

Every decision is recorded as a diagnostic in a `ReadLog`.
"""
