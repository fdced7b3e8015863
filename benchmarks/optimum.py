"""Does a GEV or GPD fit ever miss the optimum without saying so?

Run ``python -m benchmarks.optimum``. Each sample has 30 to 200 values, a shape from -0.4 to 0.6
and wild units. The rival is a search that shares no code with ours: Nelder-Mead on the sample in
its natural units, started at the true parameters and at two other shapes. A miss is a fit whose
log-likelihood is more than 1e-6 below the rival's, with a shape above -1.
"""

import argparse
import math

import numpy as np
from numba import njit
from scipy import optimize, stats

import evworkbench as ev
from evworkbench.messages import quietly


@njit
def _loss(params, x, maxima):
    loc, scale, shape = params[0] if maxima else 0.0, math.exp(params[-2]), params[-1]
    u = shape * (x - loc) / scale
    if u.min() <= -1 or not -1 < shape < 3 or shape == 0:
        return 1e100
    logs = np.log1p(u)  # log(1 + u) would round to 0 at a tiny shape, and feign a perfect fit
    tail = np.exp(-logs / shape).sum() if maxima else 0.0
    return x.size * params[-2] + (1 + 1 / shape) * logs.sum() + tail


def _rival(x, shape, maxima):
    """The best log-likelihood found."""
    best = math.inf
    for start in (shape, -0.3, 0.5):
        widest = max(1.0, 1.2 * np.max(-start * x)) if start != shape else 1.0
        point = np.array([0.0] * maxima + [math.log(widest), start])
        simplex = np.vstack((point, point + 0.1 * np.eye(point.size)))
        options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-7}
        found = optimize.minimize(_loss, point, (x, maxima), "Nelder-Mead", options=options)
        best = min(best, found.fun)
    return -best


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", type=int, default=10_000)
    fits = parser.parse_args().fits
    for maxima, count in ((True, fits), (False, fits // 4)):
        rng, silent, said, warned = np.random.default_rng(1), 0, 0, 0
        for _ in range(count):
            n, shape, a = rng.integers(30, 201), rng.uniform(-0.4, 0.6), 10 ** rng.uniform(-6, 9)
            c = a * rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 4)
            x = (stats.genextreme if maxima else stats.genpareto).rvs(
                -shape if maxima else shape, size=n, random_state=rng
            )
            with quietly():
                fit = (ev.GEV(a * x + c) if maxima else ev.GPD(a * x + c, c)).fit()
            missed = fit.llf + n * math.log(a) < _rival(x, shape, maxima) - 1e-6
            doubted = any("shape" in warning for warning in fit.warnings)
            silent, said, warned = (
                silent + (missed > doubted),
                said + (missed and doubted),
                warned + doubted,
            )
        print(
            f"{'GEV' if maxima else 'GPD'}: {count} fits, {silent} silent misses, {said} misses "
            f"with a warning, {warned} warnings about the shape in all"
        )


if __name__ == "__main__":
    main()
