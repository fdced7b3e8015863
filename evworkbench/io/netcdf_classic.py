"""Check the header of a classic NetCDF file, as Unidata's format specification lays it out.

The C library trusts it: it fills what a short file lacks with zeros, and a wild count crashes it.
"""

import math
from typing import BinaryIO

MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))  # of each type of value


def is_whole(file: BinaryIO, size: int) -> bool:
    """Whether the file has all the bytes that its header counts."""
    version = file.read(4)[3]

    def number(width: int = 8 if version == 5 else 4) -> int:
        if file.tell() + width > size:
            raise EOFError
        return int.from_bytes(file.read(width))

    def skip(length: int) -> None:
        file.seek(min(length + -length % 4, size), 1)

    def items() -> range:
        number(4)  # says which list this is
        return range(number())

    def skip_attributes() -> None:
        for _ in items():
            skip(number())
            skip(_BYTES[number(4)] * number())

    try:
        records, lengths, fixed, growing = number(), [], [0], []
        for _ in items():
            skip(number())
            lengths.append(number())
        skip_attributes()
        for _ in items():
            skip(number())
            shape = [lengths[number()] for _ in range(number())]
            skip_attributes()
            slab = _BYTES[number(4)] * math.prod(filter(None, shape))
            number()
            end = number(4 if version == 1 else 8) + slab
            if 0 in shape:  # the unlimited dimension
                growing.append((end, slab))
            else:
                fixed.append(end)
    except (EOFError, LookupError):
        return False
    step = sum(slab + -slab % 4 * (len(growing) > 1) for _, slab in growing)
    return max(fixed + [end + (records - 1) * step for end, _ in growing if records]) <= size
