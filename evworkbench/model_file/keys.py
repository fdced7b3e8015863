"""The keys of a model file.

Each key is also a flag of the command, so no name occurs in two sections. The keys that control
the analysis are the fields of `Settings`. Those defined here find, read and transform the data.
"""

from evworkbench.analysis.settings import OPTIONS, Key

ORIGIN_KEYS = {
    "dataset": Key("data", (str,), "The name of a bundled data set."),
    "file": Key("data", (str, list), "Paths or patterns, relative to the model file."),
    "sha256": Key("data", (str,), "The checksum of the data file."),
}

SERIES_KEYS = {
    "column": Key("data", (str, int), "The column that holds the values."),
    "stretches": Key(
        "data", (bool,), "Treat each column as an independent stretch, such as one season."
    ),
}

# These are passed to `read` as its keyword arguments.
READER_KEYS = {
    "time": Key(
        "data",
        (str, int, list),
        "The time column, or 'none'. Repeat it if the date and the time are separate columns.",
    ),
    "separator": Key("data", (str,), "The field separator: one character, tab, space or none."),
    "decimal": Key("data", (str,), "The decimal mark."),
    "thousands": Key("data", (str,), "The thousands separator."),
    "encoding": Key("data", (str,), "The text encoding, such as utf-8 or cp1252."),
    "header_line": Key(
        "data", (int,), "The line that holds the column names, counted from 1, or 0 for none."
    ),
    "dayfirst": Key("data", (bool,), "Whether 01/02/2024 is the first of February."),
    "date_format": Key("data", (str,), "The format of the dates, as for strftime."),
    "missing": Key(
        "data",
        (float, str, list),
        "A code for missing values, or 'none' if all values are real. Repeat it for more codes.",
    ),
    "flagged": Key("data", (str,), "What to do with flagged values: keep or missing."),
    "where": Key("data", (str, list, dict), "Keep only the rows that match NAME=VALUE."),
    "sheet": Key("data", (str, int), "The sheet of a workbook."),
}

# These are applied in this order by `apply_transforms`.
TRANSFORM_KEYS = {
    "step": Key(
        "transform", (str,), "Take the most extreme value in each period of this length: 1h, 1D."
    ),
    "transform": Key(
        "transform",
        (str,),
        "Turn prices into log returns (returns) or into their negatives (losses).",
    ),
    "months": Key("transform", (list,), "Keep only these months, such as 11,12,1,2."),
    "factor": Key("transform", (float,), "Multiply the values by this number."),
}

KEYS = ORIGIN_KEYS | SERIES_KEYS | READER_KEYS | TRANSFORM_KEYS | OPTIONS
SECTIONS = {
    section: [name for name, key in KEYS.items() if key.section == section]
    for section in ("data", "transform", "analysis", "report")
}
