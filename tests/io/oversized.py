"""Write small files whose content is far larger than they are.

The tests use them with lowered limits, and ``benchmarks.reading`` at their full size.
"""

import io
import zipfile

import numpy as np
import openpyxl

_NAMESPACE = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
_STRINGS_TYPE = (
    '<Override PartName="/xl/sharedStrings.xml" ContentType="application/vnd.openxmlformats-'
    'officedocument.spreadsheetml.sharedStrings+xml"/></Types>'
)
TEXT_ENCODINGS = {
    "dictionary": {},
    "plain": {"use_dictionary": False},
    "delta": {"use_dictionary": False, "column_encoding": {"remark": "DELTA_BYTE_ARRAY"}},
}


def write_parquet_with_text(path, n_rows, length, encoding):
    """Write a column "level" of numbers after a column "remark" that repeats one long string."""
    import pyarrow as pa
    from pyarrow import parquet

    table = pa.table({"remark": pa.repeat("x" * length, n_rows), "level": np.arange(n_rows) % 7})
    parquet.write_table(table, path, compression="zstd", **TEXT_ENCODINGS[encoding])


def write_parquet_with_numbers(path, n_rows, n_columns):
    """Write the columns "site0", "site1" and so on, which repeat a number with many digits."""
    import pyarrow as pa
    from pyarrow import parquet

    column = pa.repeat(np.pi, n_rows)
    table = pa.table({f"site{number}": column for number in range(n_columns)})
    parquet.write_table(table, path, compression="zstd")


def write_workbook(path, n_rows, length, n_strings=1):
    """Write rows with a number and a shared string, of which the workbook holds `n_strings`."""
    empty = io.BytesIO()
    openpyxl.Workbook().save(empty)
    with zipfile.ZipFile(empty) as template:
        parts = {name: template.read(name).decode() for name in template.namelist()}

    types = parts["[Content_Types].xml"]
    if "sharedStrings" not in types:
        parts["[Content_Types].xml"] = types.replace("</Types>", _STRINGS_TYPE)
    strings = f"<si><t>{'x' * length}</t></si>" * n_strings
    parts["xl/sharedStrings.xml"] = f"<sst {_NAMESPACE}>{strings}</sst>"
    rows = "".join(
        f'<row><c><v>{number % 7}.5</v></c><c t="s"><v>0</v></c></row>' for number in range(n_rows)
    )
    parts["xl/worksheets/sheet1.xml"] = (
        f'<worksheet {_NAMESPACE}><dimension ref="A1:B{n_rows}"/>'
        f"<sheetData>{rows}</sheetData></worksheet>"
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
