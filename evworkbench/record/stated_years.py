"""The period of observation that a file states for its list of events."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evworkbench.messages import Diagnostic


class StatedYears(NamedTuple):
    """The years that a file states, if they still apply, and otherwise a warning that says why."""

    years: float | None = None
    warnings: tuple[Diagnostic, ...] = ()


def stated_years(data: Any) -> StatedYears:
    """Return the years of observation that `read` found in the file of some data.

    pandas passes ``attrs`` on to any part of a series, and a part may cover fewer years. The years
    therefore apply only as long as the data have all the values that were read.
    """
    source = data.attrs.get("source") if isinstance(data, pd.Series | pd.DataFrame) else None
    if not isinstance(source, dict) or "years" not in source:
        return StatedYears()
    years = source["years"]
    if np.sum(data.count()) == source.get("count"):
        return StatedYears(years)
    text = (
        f"The file states {years:.1f} years of observation, but not all of its events are in these "
        "data, so that length and its gaps were not used. Pass the years that they cover as years= "
        "(--years)."
    )
    return StatedYears(warnings=(Diagnostic("stated_years_not_used", text, years=years),))
