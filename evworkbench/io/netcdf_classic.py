"""Check that a classic NetCDF file is as long as its header says.

The C library trusts the header: it fills what a short file lacks with zeros, and a damaged count
can crash it. The layout is that of Unidata's NetCDF Classic Format Specification.

After the header come the variables of fixed size, and then the records. A record is one step along
the unlimited dimension, which is usually time. A record variable is one that has that dimension.
"""

import math
import os
from typing import BinaryIO, NamedTuple

# The classic format, the format with 64-bit offsets, and the format with 64-bit data.
SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
# The bytes of one value by type code: byte, char, short, int, float, double, then the types of
# the 64-bit data format: ubyte, ushort, uint, int64 and uint64.
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
_TAG_BYTES = 4
# The header gives the unlimited (record) dimension a length of zero.
_UNLIMITED = 0


class _Variable(NamedTuple):
    """Where the values of a variable lie. For a record variable, these are of its first record."""

    start: int
    n_bytes: int
    is_record_variable: bool


def is_complete(file: BinaryIO, file_size: int) -> bool:
    """Return whether a classic NetCDF file has all the bytes that its header counts."""
    header = _HeaderReader(file, file_size)
    try:
        n_records = header.read_count()
        dimension_lengths = [header.read_dimension() for _ in range(header.read_list_length())]
        header.skip_attributes()
        n_variables = header.read_list_length()
        variables = [header.read_variable(dimension_lengths) for _ in range(n_variables)]
    except (EOFError, LookupError):
        return False
    return _required_size(variables, n_records) <= file_size


def _required_size(variables: list[_Variable], n_records: int) -> int:
    """Return the position at which the last value of any variable ends."""
    record_sizes = [variable.n_bytes for variable in variables if variable.is_record_variable]
    # A record holds a slice of every record variable. The slice of a lone one is not padded.
    record_bytes = sum(map(_padded, record_sizes)) if len(record_sizes) > 1 else sum(record_sizes)

    size = 0
    for variable in variables:
        end = variable.start + variable.n_bytes
        if not variable.is_record_variable:
            size = max(size, end)
        elif n_records > 0:
            size = max(size, end + (n_records - 1) * record_bytes)
    return size


def _padded(n_bytes: int) -> int:
    """Round up to a multiple of four bytes."""
    return n_bytes + -n_bytes % 4


class _HeaderReader:
    """Read the fields of a header in their order. Reading beyond the file raises EOFError."""

    def __init__(self, file: BinaryIO, file_size: int) -> None:
        self._file = file
        self._file_size = file_size
        version = file.read(4)[3]
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8

    def read_count(self) -> int:
        """Read a length or a number of items."""
        return self._read_integer(self._count_bytes)

    def read_list_length(self) -> int:
        """Read the start of a list of dimensions, attributes or variables."""
        self._read_integer(_TAG_BYTES)
        return self.read_count()

    def read_dimension(self) -> int:
        """Read a dimension, and return its length."""
        self._skip_name()
        return self.read_count()

    def skip_attributes(self) -> None:
        """Move past a list of attributes."""
        for _ in range(self.read_list_length()):
            self._skip_name()
            value_bytes = _TYPE_BYTES[self._read_integer(_TAG_BYTES)]
            n_values = self.read_count()
            self._skip(value_bytes * n_values)

    def read_variable(self, dimension_lengths: list[int]) -> _Variable:
        """Read the description of a variable."""
        self._skip_name()
        n_dimensions = self.read_count()
        shape = [dimension_lengths[self.read_count()] for _ in range(n_dimensions)]
        self.skip_attributes()
        value_bytes = _TYPE_BYTES[self._read_integer(_TAG_BYTES)]
        self.read_count()  # The stated size, which overflows for a large variable.
        start = self._read_integer(self._offset_bytes)
        n_values = math.prod(length for length in shape if length != _UNLIMITED)
        return _Variable(start, value_bytes * n_values, is_record_variable=_UNLIMITED in shape)

    def _read_integer(self, n_bytes: int) -> int:
        if self._file.tell() + n_bytes > self._file_size:
            raise EOFError
        return int.from_bytes(self._file.read(n_bytes), "big")

    def _skip_name(self) -> None:
        self._skip(self.read_count())

    def _skip(self, n_bytes: int) -> None:
        """Move past a field and its padding."""
        # A damaged count may be too large to seek by. Seeking by the size of the file also goes
        # beyond its end, so that the next read raises EOFError.
        self._file.seek(min(_padded(n_bytes), self._file_size), os.SEEK_CUR)
