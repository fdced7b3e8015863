"""Our speed beside the peers', in one run, with a check that the answers agree.

Run ``python -m benchmarks.speed``. It uses the peers that are installed (the R packages exdex, evd
and lite, and pyextremes), and names those that are not. Both sides are warm, and each time is the
least CPU time of several. ``slow`` is the ratio when ours is instead as slow as one call in ten is.
The test grid needs ``--cheeseboro FILE``.
"""

import argparse
import importlib.util
import shutil
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import evworkbench as ev

SIZES = [10, *range(25, 351, 25), 357]
SHARES = [*np.arange(0.5, 0.98, 0.025), 0.99]
PERIODS = [2, 10, 50, 100, 500]


def timed(work, budget=2.0):
    """The answer, and the CPU times of the calls that fit in the budget after a first one."""
    answer, times = work(), []
    started = time.process_time()
    while not times or time.process_time() - started < budget:
        before = time.process_time()
        work()
        times.append(time.process_time() - before)
    return np.ravel(answer), times


def best_time(work, budget=2.0):
    answer, times = timed(work, budget)
    return answer, min(times)


def in_r(package, data, code, repeats=1):
    """Time R code on the matrix ``x``. It is run ``repeats`` times for each reading."""
    found = (
        shutil.which("Rscript")
        and not subprocess.run(
            ["Rscript", "-e", f"library({package})"], capture_output=True, check=False
        ).returncode
    )
    if not found:
        return None
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "x.txt"), np.asarray(data, dtype=float), fmt="%.17g")
        script = f"""
            suppressMessages(library({package})); x <- drop(as.matrix(read.table("x.txt")))
            x[is.nan(x)] <- NA; work <- function() {{ {code} }}; answer <- work()
            once <- function() sum(system.time(for (i in 1:{repeats}) work())[1:2]) / {repeats}
            least <- once(); if (least < 3) least <- min(least, once(), once())
            writeLines(sprintf("%.17g", c(least, answer)), "out.txt")"""
        subprocess.run(["Rscript", "-e", script], cwd=folder, check=True, capture_output=True)
        least, *answer = np.genfromtxt(Path(folder, "out.txt"))
    return np.array(answer), least


def _pyextremes(rain):
    if not importlib.util.find_spec("pyextremes"):
        return None
    from pyextremes import EVA

    maxima = rain[rain.groupby(rain.index.year).idxmax()]

    def work():
        model = EVA(rain)
        # Its own blocks drift off the calendar, which changes some of the maxima.
        model.set_extremes(maxima, method="BM", block_size="365.2425D")
        model.fit_model(distribution="genextreme")
        return model.get_return_value(PERIODS, alpha=0.95, n_samples=1000)[0]

    return best_time(work, 0)


def _theta(x, size):
    fit = ev.SemiparametricMaxima(x, size).fit()
    return fit.theta, fit.se


def _gev(x):
    fit = ev.GEV(x).fit()
    return *fit.params, *fit.bse


def _grid(gusts, levels):
    table = ev.choose_threshold(gusts, threshold=levels, k=range(1, 11), quiet_segments=False).table
    return table["theta"].to_numpy().reshape(21, 10).T  # in exdex's order


def _threshold_level(surge):
    model = ev.PeaksOverThreshold(surge, 0.3, 2, per_year=584.4)
    return model.fit(groups=np.arange(len(surge)) // 100).return_levels(100).iloc[0, [0, 2, 3]]


def cases(cheeseboro):
    """Each case: its name, peer, target ratio, tolerance, our work, and the peer's."""
    sp500, surge, rain = ev.datasets.sp500(), ev.datasets.newlyn(), ev.datasets.rain()
    long = ev.processes.ARMAX(0.5).sample(100_000, rng=1)
    table = stats.genextreme(-0.1, 10, 2).rvs((50, 10_000), random_state=1)
    one = table[:, 0].copy()
    spm = "s <- spm(x, {}); c(s$theta_sl[1], s$se_sl[1])"
    yield (
        *("theta and se, S&P 500, b = 225", "exdex", 150, 1e-9),
        lambda: _theta(sp500, 225),
        lambda: in_r("exdex", sp500, spm.format(225), 3),
    )
    yield (
        *("the same without dates, as exdex takes it", "exdex", 150, 1e-9),
        lambda: _theta(sp500.to_numpy(), 225),
        lambda: in_r("exdex", sp500, spm.format(225), 3),
    )
    yield (
        *("16 block sizes, S&P 500", "exdex", 100, 1e-9),
        lambda: ev.choose_block_size(sp500, SIZES).table["theta"],
        lambda: in_r("exdex", sp500, f"choose_b(x, c{tuple(SIZES)})$theta_sl[, 1]"),
    )
    yield (
        *("theta and se, n = 100,000, b = 100", "exdex", 1000, 1e-9),
        lambda: _theta(long, 100),
        lambda: in_r("exdex", long, spm.format(100)),
    )
    if cheeseboro:
        gusts = pd.read_csv(cheeseboro, index_col=0)
        levels = np.nanquantile(gusts, SHARES) + np.arange(21) / 100  # keeps tied ones apart
        code = f"sapply(choose_uk(x, c{tuple(levels.tolist())}, 1:10)$theta, coef)"
        yield (
            *("test grid, Cheeseboro, 21 x 10", "exdex", 50, 1e-6),
            lambda: _grid(gusts, levels),
            lambda: in_r("exdex", gusts, code),
        )
    else:
        print("The test grid is skipped: --cheeseboro was not given.")
    yield (
        *("one GEV fit, 50 maxima", "evd", 2, 1e-2),
        lambda: _gev(one),
        lambda: in_r("evd", one, "f <- fgev(x); c(f$estimate, f$std.err)", 300),
    )
    yield (
        *("one GEV fit, 50 maxima", "scipy", 20, 1e-2),
        lambda: _gev(one)[:3],
        lambda: best_time(lambda: np.roll(stats.genextreme.fit(one), -1) * [1, 1, -1]),
    )
    yield (
        *("10,000 GEV fits", "evd", 30, 1e-3),
        lambda: ev.GEV.fit_many(table)["shape"].median(),
        lambda: in_r("evd", table, "median(apply(x, 2, function(y) fgev(y)$estimate[3]))"),
    )
    yield (
        *("5 return levels with intervals, rainfall", "pyextremes", 300, 1e-3),
        lambda: ev.BlockMaxima(rain, "year").fit().return_levels(PERIODS)["level"],
        lambda: _pyextremes(rain),
    )
    code = """f <- flite(x, 0.3, cluster = (seq_along(x) - 1) %/% 100, k = 2, ny = 584.4)
        returnLevel(f, 100, ny = 584.4)$rl_prof[c(2, 1, 3)]"""
    yield (
        *("threshold model and a profile interval, Newlyn", "lite", 50, 1e-2),
        lambda: _threshold_level(surge),
        lambda: in_r("lite", surge, code),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cheeseboro", help="hourly gusts, one January a column, as in exdex")
    warnings.simplefilter("ignore")
    rows = []
    for work, peer, target, tolerance, ours, theirs in cases(parser.parse_args().cheeseboro):
        (answer, times), found = timed(ours), theirs()
        seconds, slow = np.quantile(times, [0, 0.9])
        row = {"work": work, "peer": peer, "ours_ms": 1e3 * seconds, "target": target}
        if found is None:
            print(f"{peer} is not installed, so there is no ratio for: {work}")
        else:
            agree = np.allclose(answer.astype(float), found[0], rtol=tolerance, atol=0)
            row |= {"peer_ms": 1e3 * found[1], "ratio": found[1] / seconds}
            row |= {"slow": found[1] / slow, "agree": agree}
        rows.append(row)
    print(pd.DataFrame(rows).round(2).to_string(index=False))


if __name__ == "__main__":
    main()
