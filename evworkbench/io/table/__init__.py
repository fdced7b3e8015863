"""The general reader, which finds a table of any layout in lines of text and reads its series.

Finding the table: `text` decodes the lines, `layout` directs the search, and `separator`,
`row_pattern`, `header`, `body` and `alignment` each settle one question. `large_file` spares a long
regular file the look at every line.

Reading the series: `series` directs the work. `folded`, `side_by_side` and `columns` choose the
values, and `numbers`, `decimal_mark`, `cut_numbers`, `missing_codes` and `flags` convert them.
`time_columns`, `date_parts` and `time_of_day` choose the times, and `index`, `date_text`, `dates`,
`water_years`, `zones` and `order` convert them.
"""
