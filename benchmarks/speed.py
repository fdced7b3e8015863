"""Our speed beside the peers', in one run, with a check that the answers agree.

    python -m benchmarks.speed [--cheeseboro FILE]

It uses the peers that are installed (the R packages exdex, evd and lite, and pyextremes), and names
those that are not. Both sides are warm, and each time is the least CPU time of several. ``slow`` is
the ratio when ours is instead as slow as one call in ten is. The test grid needs ``--cheeseboro``.
"""

import argparse
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import evworkbench as ev
from benchmarks.common import Timing, time_calls

BLOCK_SIZES = [10, *range(25, 351, 25), 357]
GRID_QUANTILES = [*np.arange(0.5, 0.98, 0.025), 0.99]
GRID_RUN_LENGTHS = range(1, 11)
PERIODS = [2, 10, 50, 100, 500]

# It reads the data as x, and writes the least CPU time and then the result. Quick code is timed
# three times.
R_SCRIPT = """
suppressMessages(library({package}))
x <- drop(as.matrix(read.table("x.txt")))
x[is.nan(x)] <- NA
work <- function() {{ {code} }}
result <- work()
time_once <- function() sum(system.time(for (i in 1:{repeats}) work())[1:2]) / {repeats}
fastest <- time_once()
if (fastest < 3) fastest <- min(fastest, time_once(), time_once())
writeLines(sprintf("%.17g", c(fastest, result)), "out.txt")
"""


@dataclass(frozen=True)
class Case:
    """One task, as we and a peer do it.

    ``target`` is how many times as fast we aim to be, and ``tolerance`` the relative difference
    allowed between the results. ``time_peer`` returns None if the peer is not installed.
    """

    name: str
    ours: Callable[[], Any]
    peer: str
    time_peer: Callable[[], Timing | None]
    target: int
    tolerance: float


def has_r_package(package):
    if not shutil.which("Rscript"):
        return False
    command = ["Rscript", "-e", f"library({package})"]
    return subprocess.run(command, capture_output=True, check=False).returncode == 0


def time_in_r(package, data, code, repeats=1):
    """Time R code on the data. R's clock is coarse, so each reading spans ``repeats`` calls."""
    if not has_r_package(package):
        return None
    script = R_SCRIPT.format(package=package, code=code, repeats=repeats)
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "x.txt"), np.asarray(data, dtype=float), fmt="%.17g")
        subprocess.run(["Rscript", "-e", script], cwd=folder, check=True, capture_output=True)
        output = np.genfromtxt(Path(folder, "out.txt"))
    return Timing(result=output[1:], seconds=[output[0]])


def r_vector(values):
    return f"c({', '.join(str(value) for value in values)})"


def theta_and_se(x, block_size):
    fit = ev.SemiparametricMaxima(x, block_size).fit()
    return fit.theta, fit.se


def semiparametric_cases():
    sp500 = ev.datasets.sp500()
    long_series = ev.processes.ARMAX(0.5).sample(100_000, rng=1)
    spm = "s <- spm(x, {block_size}); c(s$theta_sl[1], s$se_sl[1])"
    time_spm_on_sp500 = partial(time_in_r, "exdex", sp500, spm.format(block_size=225), repeats=3)
    choose_b = f"choose_b(x, {r_vector(BLOCK_SIZES)})$theta_sl[, 1]"
    exdex_case = partial(Case, peer="exdex", tolerance=1e-9)
    return [
        exdex_case(
            name="theta and se, S&P 500, b = 225",
            ours=lambda: theta_and_se(sp500, 225),
            time_peer=time_spm_on_sp500,
            target=150,
        ),
        exdex_case(
            name="the same without dates, as exdex takes it",
            ours=lambda: theta_and_se(sp500.to_numpy(), 225),
            time_peer=time_spm_on_sp500,
            target=150,
        ),
        exdex_case(
            name="16 block sizes, S&P 500",
            ours=lambda: ev.choose_block_size(sp500, BLOCK_SIZES).table["theta"],
            time_peer=partial(time_in_r, "exdex", sp500, choose_b),
            target=100,
        ),
        exdex_case(
            name="theta and se, n = 100,000, b = 100",
            ours=lambda: theta_and_se(long_series, 100),
            time_peer=partial(time_in_r, "exdex", long_series, spm.format(block_size=100)),
            target=1000,
        ),
    ]


def threshold_grid_case(cheeseboro_path):
    gusts = pd.read_csv(cheeseboro_path, index_col=0)
    tie_breaks = np.arange(len(GRID_QUANTILES)) / 100
    thresholds = np.nanquantile(gusts, GRID_QUANTILES) + tie_breaks

    def ours():
        choice = ev.choose_threshold(
            gusts, threshold=thresholds, k=GRID_RUN_LENGTHS, quiet_segments=False
        )
        return choice.table["theta"].to_numpy().reshape(len(thresholds), -1).T  # in exdex's order

    code = f"sapply(choose_uk(x, {r_vector(thresholds)}, {r_vector(GRID_RUN_LENGTHS)})$theta, coef)"
    return Case(
        name="test grid, Cheeseboro, 21 x 10",
        ours=ours,
        peer="exdex",
        time_peer=partial(time_in_r, "exdex", gusts, code),
        target=50,
        tolerance=1e-6,
    )


def gev_params_and_se(maxima):
    fit = ev.GEV(maxima).fit()
    return *fit.params, *fit.bse


def scipy_gev_params(maxima):
    negated_shape, loc, scale = stats.genextreme.fit(maxima)
    return loc, scale, -negated_shape


def gev_cases():
    samples = stats.genextreme(-0.1, 10, 2).rvs((50, 10_000), random_state=1)
    maxima = samples[:, 0].copy()
    fit_one = "f <- fgev(x); c(f$estimate, f$std.err)"
    fit_all = "median(apply(x, 2, function(y) fgev(y)$estimate[3]))"
    return [
        Case(
            name="one GEV fit, 50 maxima",
            ours=lambda: gev_params_and_se(maxima),
            peer="evd",
            time_peer=partial(time_in_r, "evd", maxima, fit_one, repeats=300),
            target=2,
            tolerance=1e-2,
        ),
        Case(
            name="one GEV fit, 50 maxima",
            ours=lambda: gev_params_and_se(maxima)[:3],
            peer="scipy",
            time_peer=partial(time_calls, lambda: scipy_gev_params(maxima)),
            target=20,
            tolerance=1e-2,
        ),
        Case(
            name="10,000 GEV fits",
            ours=lambda: ev.GEV.fit_many(samples)["shape"].median(),
            peer="evd",
            time_peer=partial(time_in_r, "evd", samples, fit_all),
            target=30,
            tolerance=1e-3,
        ),
    ]


def time_pyextremes(rain):
    """Time pyextremes' return levels with their bootstrap intervals."""
    if not find_spec("pyextremes"):
        return None
    from pyextremes import EVA

    # Its own blocks move off the calendar years, which would change some of the maxima.
    maxima = rain[rain.groupby(rain.index.year).idxmax()]

    def return_levels():
        model = EVA(rain)
        model.set_extremes(maxima, method="BM", block_size="365.2425D")
        model.fit_model(distribution="genextreme")
        levels, _, _ = model.get_return_value(PERIODS, alpha=0.95, n_samples=1000)
        return levels

    return time_calls(return_levels, budget=0)


def return_level_cases():
    rain = ev.datasets.rain()
    surge = ev.datasets.newlyn()

    def threshold_level():
        model = ev.PeaksOverThreshold(surge, 0.3, 2, per_year=584.4)
        fit = model.fit(groups=np.arange(len(surge)) // 100)
        return fit.return_levels(100).loc[100, ["level", "lower", "upper"]]

    flite = """
        f <- flite(x, 0.3, cluster = (seq_along(x) - 1) %/% 100, k = 2, ny = 584.4)
        returnLevel(f, 100, ny = 584.4)$rl_prof[c(2, 1, 3)]
    """
    return [
        Case(
            name="5 return levels with intervals, rainfall",
            ours=lambda: ev.BlockMaxima(rain, "year").fit().return_levels(PERIODS)["level"],
            peer="pyextremes",
            time_peer=partial(time_pyextremes, rain),
            target=300,
            tolerance=1e-3,
        ),
        Case(
            name="threshold model and a profile interval, Newlyn",
            ours=threshold_level,
            peer="lite",
            time_peer=partial(time_in_r, "lite", surge, flite),
            target=50,
            tolerance=1e-2,
        ),
    ]


def measure(case):
    """Return the row of one case."""
    ours = time_calls(case.ours)
    theirs = case.time_peer()
    row = {
        "work": case.name,
        "peer": case.peer,
        "ours_ms": 1e3 * ours.fastest,
        "target": case.target,
    }
    if theirs is None:
        print(f"{case.peer} is not installed, so there is no ratio for: {case.name}")
        return row
    return row | {
        "peer_ms": 1e3 * theirs.fastest,
        "ratio": theirs.fastest / ours.fastest,
        "slow": theirs.fastest / np.quantile(ours.seconds, 0.9),
        "agree": np.allclose(ours.result.astype(float), theirs.result, rtol=case.tolerance, atol=0),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cheeseboro", help="hourly gusts, one January a column, as in exdex")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # the peers' warnings too

    cases = semiparametric_cases()
    if arguments.cheeseboro:
        cases.append(threshold_grid_case(arguments.cheeseboro))
    else:
        print("The test grid is skipped: --cheeseboro was not given.")
    cases += gev_cases()
    cases += return_level_cases()
    table = pd.DataFrame(measure(case) for case in cases)
    print(table.round(2).to_string(index=False))


if __name__ == "__main__":
    main()
