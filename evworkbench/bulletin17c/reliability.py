"""The conditions under which a Bulletin 17C fit draws a warning.

The argument ``years`` is the table that `Bulletin17CResults` describes.
"""

import numpy as np
import pandas as pd

from evworkbench.bulletin17c.expected_moments import MIN_SKEW
from evworkbench.bulletin17c.limits import ConfidenceLimits
from evworkbench.bulletin17c.pearson3 import Moments
from evworkbench.bulletin17c.skew import RegionalSkew
from evworkbench.messages import Diagnostic, note

# With fewer exact peaks than this, the standard error of the station skew exceeds about 0.5.
_FEW_PEAKS = 20
# A station skew and a regional skew conflict if they differ by this many standard errors.
_CONFLICT_SCORE = 2.0


def describe_low_floods(years: pd.DataFrame, threshold: float) -> list[Diagnostic]:
    """Say how many floods were censored, and warn if they are most of the systematic record."""
    n_low = int(years["low"].sum())
    if n_low == 0:
        return []
    n_zeros = int((years["upper"] == 0).sum())
    text = f"{n_low} low flood(s)"
    if n_zeros > 0:
        text += f", {n_zeros} of them zero,"
    text += (
        f" count only as being below {threshold:g}. The fitted curve does not describe the flows "
        "below that threshold."
    )
    diagnostics = [note("low_floods_censored", text, count=n_low, threshold=threshold)]

    n_systematic = int((~years["historic"]).sum())
    if n_low > n_systematic / 2:
        text = (
            f"More than half of the {n_systematic} systematic years are below the low threshold, "
            "so the moments depend mainly on the assumed distribution of censored flows. Compare "
            "the fitted curve with the peaks."
        )
        diagnostics.append(Diagnostic("mostly_low_floods", text, count=n_low, years=n_systematic))
    return diagnostics


def check_moments(moments: Moments, years: pd.DataFrame) -> list[Diagnostic]:
    """Warn of a skew at its limit, and of a bound of the distribution that a peak lies beyond."""
    diagnostics = []
    if moments.skew <= MIN_SKEW:
        text = (
            f"The skew was held at its lower limit of {MIN_SKEW}, so the fit does not match the "
            "third moment of the record. Consider a higher low_threshold, or a regional skew."
        )
        diagnostics.append(Diagnostic("skew_at_limit", text, skew=moments.skew))

    largest = float(years["lower"].max())
    if moments.skew < 0:
        log_bound = moments.mean - 2 * moments.sd / moments.skew
        if log_bound < np.log10(largest):
            bound = 10**log_bound
            text = (
                f"The fitted distribution has an upper bound of {bound:.4g}, below the observed "
                f"flood of {largest:g}, so its long return levels are too low. Consider a higher "
                "low_threshold, or a regional skew."
            )
            diagnostics.append(Diagnostic("flood_above_bound", text, bound=bound, largest=largest))
    return diagnostics


def check_limits(limits: ConfidenceLimits) -> list[Diagnostic]:
    """Warn of confidence limits that rest on an approximate covariance."""
    if not limits.is_approximate:
        return []
    text = (
        "So much of the record is censored that the equations for the covariance of the moments "
        "have no exact solution. The confidence limits and the MSE of the station skew use the "
        "nearest one, and may differ from those of other programs. The lower limits tend to be too "
        "high."
    )
    return [Diagnostic("approximate_limits", text)]


def check_skew(
    station_skew: float, station_mse: float, regional: RegionalSkew | None, n_exact: int
) -> list[Diagnostic]:
    """Warn of a station skew that rests on few peaks alone, or conflicts with the regional one."""
    if regional is None:
        if n_exact >= _FEW_PEAKS:
            return []
        text = (
            f"The skew rests on only {n_exact} exact peaks, so the long return levels are very "
            "uncertain. Give regional_skew and regional_skew_mse if a regional study exists."
        )
        return [Diagnostic("few_peaks_for_skew", text, count=n_exact)]

    standard_error = np.sqrt(station_mse + regional.mse)
    if abs(station_skew - regional.skew) <= _CONFLICT_SCORE * standard_error:
        return []
    text = (
        f"The station skew, {station_skew:.3g}, differs from the regional skew, "
        f"{regional.skew:.3g}, by more than {_CONFLICT_SCORE:g} standard errors. Check that the "
        "regional study applies to this watershed."
    )
    return [Diagnostic("skews_conflict", text, station=station_skew, regional=regional.skew)]
