"""Named formats, each known by its signature, so that nothing about it is guessed.

A format is a module with a ``NAME``, ``fits(head)`` for the first lines of a file, and
``table(lines, notes)``. Its Table then takes the same options as any other.
"""

from types import ModuleType

from evworkbench.io.providers import bodc, gesla, ghcn, nrfa, usgs_rdb, usgs_watstore

_FORMATS = (bodc, gesla, ghcn, nrfa, usgs_rdb, usgs_watstore)


def provider_of(lines: list[str]) -> ModuleType | None:
    """The format that a file has, if it is a named one."""
    head = [line[:500] for line in lines[:1000] if line.strip()]
    return next((each for each in _FORMATS if head and each.fits(head)), None)
