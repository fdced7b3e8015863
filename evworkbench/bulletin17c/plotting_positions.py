"""Empirical return periods of the floods in a record with perception thresholds."""

import numpy as np
import pandas as pd


def plotting_positions(years: pd.DataFrame) -> pd.DataFrame:
    """Return the years with a positive flood, from the largest, with its level and its period.

    This is a product-limit estimate. A flood is compared with the r years in which it would have
    been measured and no larger flood came, and the probability of not exceeding it is::

        the product of r / (r + 1), over this flood and the larger ones.

    Without thresholds, the i-th largest of n floods has Weibull's period (n + 1) / i. An interval
    is ranked by its geometric midpoint, or by its lower limit if it has no upper one.
    """
    is_flood = years["lower"] > 0
    finite_upper = years["upper"].where(years["upper"] < np.inf, years["lower"])
    floods = years.assign(level=years["lower"] * np.sqrt(finite_upper / years["lower"]))[is_flood]
    floods = floods.sort_values("level", ascending=False)

    levels = floods["level"].to_numpy()
    thresholds = np.minimum(floods["perception_lower"].to_numpy(), levels)
    upper_limits = years.loc[~is_flood, "upper"].to_numpy()
    n_compared = np.array(
        [
            np.sum(thresholds[rank:] <= level) + np.sum(upper_limits <= level)
            for rank, level in enumerate(levels)
        ]
    )
    non_exceedance = np.cumprod(n_compared / (n_compared + 1))
    return floods.assign(period=1 / (1 - non_exceedance))
