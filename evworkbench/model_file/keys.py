"""Every key of a model file. Each is also a flag, so no key is in two sections."""

from evworkbench.analysis.settings import OPTIONS, Key

ORIGIN = {
    "dataset": Key("data", (str,), "A bundled data set."),
    "file": Key("data", (str, list), "A path or pattern, relative to the model file; or several."),
    "sha256": Key("data", (str,), "The file's checksum."),
}
SERIES = {
    "column": Key("data", (str, int), "The column of values."),
    "stretches": Key(
        "data", (bool,), "Take each column as an independent stretch, such as one season."
    ),
}
READER = {
    "time": Key(
        "data",
        (str, int, list),
        "The time column; repeat for date and time apart; 'none' for no time.",
    ),
    "separator": Key("data", (str,), "One character, or tab, space or none."),
    "decimal": Key("data", (str,), "The decimal mark."),
    "thousands": Key("data", (str,), "The thousands mark."),
    "encoding": Key("data", (str,), "Such as utf-8 or cp1252."),
    "header_line": Key("data", (int,), "The line of the names, from 1; 0 for none."),
    "dayfirst": Key("data", (bool,), "Whether 01/02/2024 is the first of February."),
    "date_format": Key("data", (str,), "A strftime format."),
    "missing": Key(
        "data",
        (float, str, list),
        "A code for missing values; repeat for more; 'none' if all are real.",
    ),
    "flagged": Key("data", (str,), "keep or missing: what to do with flagged numbers."),
    "where": Key("data", (str, list, dict), "NAME=VALUE: keep only such rows."),
    "sheet": Key("data", (str, int), "A workbook's sheet."),
}
TRANSFORMS = {
    "step": Key("transform", (str,), "First take the extreme of each such time: 1h, 1D."),
    "transform": Key(
        "transform", (str,), "returns or losses: turn prices into log returns or their negatives."
    ),
    "months": Key("transform", (list,), "Keep only these months: 11,12,1,2."),
    "factor": Key("transform", (float,), "Multiply the values by this."),
}
KEYS = ORIGIN | SERIES | READER | TRANSFORMS | OPTIONS
SECTIONS = {
    section: [name for name, key in KEYS.items() if key.section == section]
    for section in ("data", "transform", "analysis", "report")
}
