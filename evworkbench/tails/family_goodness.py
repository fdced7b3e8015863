"""The Anderson-Darling test of any family, with a p-value by parametric bootstrap.

The sample and each simulated one are fitted alike, so the p-value allows for the estimation of the
parameters. They are fitted by L-moments if the family allows that, and otherwise by likelihood.
"""

import numpy as np

from evworkbench.distributions import Family, family_named
from evworkbench.distributions.fit import fit_family
from evworkbench.distributions.lmoments import sample_lmoments
from evworkbench.errors import FitError
from evworkbench.tails.extremes import rounding_step
from evworkbench.tails.goodness import FitTest, anderson_darling

_N_SIMULATIONS = 999
_N_SIMULATIONS_BY_LIKELIHOOD = 199  # These are fitted one at a time.


def family_fit_test(name: str, x: np.ndarray) -> FitTest:
    """Test whether independent values follow a registered family."""
    family = family_named(name)
    params = _fit_rows(name, x[None])
    statistic = _statistics(family, x[None], params).item()

    n_simulations = _N_SIMULATIONS if family.has_lmoments else _N_SIMULATIONS_BY_LIKELIHOOD
    uniforms = np.random.default_rng(0).random((n_simulations, x.size))
    samples = _rounded_like(x, family.quantile(uniforms, params))
    null = _statistics(family, samples, _fit_rows(name, samples))
    null = null[~np.isnan(null)]
    pvalue = (1 + np.count_nonzero(null >= statistic)) / (1 + null.size)
    return FitTest(statistic, float(pvalue), x.size)


@np.errstate(all="ignore")
def _fit_rows(name: str, samples: np.ndarray) -> np.ndarray:
    """Return estimates that broadcast with the rows. They are NaN for a row without a fit."""
    family = family_named(name)
    if family.has_lmoments:
        l1, l2, l3 = sample_lmoments(family.to_fitted_scale(samples))
        return family.from_lmoments(l1, l2, np.clip(l3 / l2, *family.lskewness_range))[:, :, None]

    params = np.full((len(family.names), len(samples), 1), np.nan)
    for row, sample in enumerate(samples):
        try:
            params[:, row, 0] = fit_family(name, sample).profile.estimate
        except FitError:
            continue
    return params


@np.errstate(all="ignore")
def _statistics(family: Family, samples: np.ndarray, params: np.ndarray) -> np.ndarray:
    return anderson_darling(-np.expm1(family.logsf(samples, params)))


def _rounded_like(x: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Round simulated values as the data were rounded, since ties increase the statistic."""
    step = rounding_step(x)
    if step == 0:
        return samples
    rounded = x[0] + step * np.round((samples - x[0]) / step)
    # A logarithmic family could not be fitted to a positive value that had been rounded to zero.
    return np.where((samples > 0) & (rounded <= 0), samples, rounded)
