"""Does a GEV or GPD fit ever miss the maximum of the likelihood without a warning?

    python -m benchmarks.optimum [--fits 10000]

Each sample has 30 to 200 values, a shape from -0.4 to 0.6, and a unit from 1e-6 to 1e9. The
reference is a search that shares no code with the package: Nelder-Mead on the standardised sample,
started at the true parameters and at two other shapes. A miss is a fit whose log-likelihood is
more than 1e-6 below the reference's best with a shape above -1.
"""

import argparse
import math
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy import optimize, stats

import evworkbench as ev
from benchmarks.common import ignore_fit_warnings

TOLERANCE = 1e-6
INFEASIBLE = 1e100  # Nelder-Mead needs finite values
SHAPE_WARNINGS = {"no_regular_maximum", "irregular_shape", "local_maximum", "heavy_tail"}


@njit
def negative_loglike(params, x, is_gev):
    """Return minus the log-likelihood, equations (3.7) and (4.10) of Coles (2001).

    The parameters are (loc, log scale, shape) for the GEV, and (log scale, shape) for the GPD.
    """
    if is_gev:
        loc, log_scale, shape = params
    else:
        loc = 0.0
        log_scale, shape = params
    scaled = shape * (x - loc) / math.exp(log_scale)
    if scaled.min() <= -1 or not -1 < shape < 3 or shape == 0:
        return INFEASIBLE
    # log(1 + scaled) would round to 0 at a tiny shape, which looks like a perfect fit.
    logs = np.log1p(scaled)
    total = x.size * log_scale + (1 + 1 / shape) * logs.sum()
    if is_gev:
        total += np.exp(-logs / shape).sum()
    return total


def reference_loglike(x, true_shape, *, is_gev):
    """Return the greatest log-likelihood that Nelder-Mead finds from three starting points."""
    starts = [[0.0, true_shape]]
    for shape in (-0.3, 0.5):
        scale = max(1.0, 1.2 * np.max(-shape * x))  # so that the support holds the sample
        starts.append([math.log(scale), shape])

    best = -math.inf
    for start in starts:
        point = np.array([0.0, *start] if is_gev else start)
        simplex = np.vstack((point, point + 0.1 * np.eye(point.size)))
        optimum = optimize.minimize(
            negative_loglike,
            point,
            args=(x, is_gev),
            method="Nelder-Mead",
            options={"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-7},
        )
        best = max(best, -optimum.fun)
    return best


class Outcome(NamedTuple):
    missed: bool
    warned: bool


def try_one_sample(rng, *, is_gev):
    """Fit a random sample in random units, and compare the fit with the reference."""
    n = rng.integers(30, 201)
    shape = rng.uniform(-0.4, 0.6)
    unit = 10 ** rng.uniform(-6, 9)
    origin = unit * rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 4)
    if is_gev:
        standardised = stats.genextreme.rvs(-shape, size=n, random_state=rng)
        fit = ev.GEV(unit * standardised + origin).fit()
    else:
        standardised = stats.genpareto.rvs(shape, size=n, random_state=rng)
        fit = ev.GPD(unit * standardised + origin, threshold=origin).fit()

    standardised_loglike = fit.llf + n * math.log(unit)
    reference = reference_loglike(standardised, shape, is_gev=is_gev)
    return Outcome(
        missed=standardised_loglike < reference - TOLERANCE,
        warned=any(warning.code in SHAPE_WARNINGS for warning in fit.warnings),
    )


def report(family, n_fits):
    rng = np.random.default_rng(1)
    outcomes = [try_one_sample(rng, is_gev=family == "GEV") for _ in range(n_fits)]
    n_silent_misses = sum(outcome.missed and not outcome.warned for outcome in outcomes)
    n_warned_misses = sum(outcome.missed and outcome.warned for outcome in outcomes)
    n_warned = sum(outcome.warned for outcome in outcomes)
    print(
        f"{family}: {n_fits} fits, {n_silent_misses} silent misses, {n_warned_misses} misses "
        f"with a warning, {n_warned} warnings about the shape in all"
    )


@ignore_fit_warnings()
def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", type=int, default=10_000, help="of the GEV; the GPD has 1/4")
    n_fits = parser.parse_args().fits
    report("GEV", n_fits)
    report("GPD", n_fits // 4)


if __name__ == "__main__":
    main()
