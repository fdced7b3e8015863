"""The real station networks on which return levels are validated against held-out years."""

import pandas as pd

from benchmarks.common import SHARED_DATA

FOLDER = SHARED_DATA / "networks"
ANNUAL_NETWORKS = ("uk_floods", "swiss_rain", "us_heat")
DAILY_NETWORK = "colorado_rain"


def read_network(name: str) -> pd.DataFrame:
    """Read a network's annual maxima or daily values, with a column for each station."""
    if not FOLDER.is_dir():
        raise SystemExit(f"The networks are not in {FOLDER}.")
    if name == DAILY_NETWORK:
        return pd.read_csv(FOLDER / f"{name}.csv.gz", index_col=0, parse_dates=True)
    return pd.read_csv(FOLDER / f"{name}.csv", index_col=0)
