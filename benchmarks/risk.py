"""Market risk: the size of the backtest's tests, violation rates, and speed.

    python -m benchmarks.risk [size] [rates] [speed]

Each part writes results/risk_PART.csv.
"""

import argparse
import time
from typing import NamedTuple

import numpy as np
import pandas as pd
from arch import univariate
from scipy import stats

import evworkbench as ev
from benchmarks.common import RESULTS, ignore_fit_warnings, parse_with_parts
from evworkbench.risk.forecast_tests import all_tests
from evworkbench.risk.forecasts import Forecasts

TESTS = ["kupiec", "christoffersen", "conditional_coverage", "shortfall", "clustering"]
SIGNIFICANCE = 0.05
# The defaults of a backtest: the days in each fit, and the days between fits.
WINDOW = 1000
REFIT = 20


class Market(NamedTuple):
    """A model of returns in arch's terms.

    The parameters are the mean, omega, alpha, gamma if asymmetric, beta, and then those of the
    residuals' distribution.
    """

    asymmetric_lags: int
    distribution: type[univariate.Distribution]
    params: list[float]


MARKETS = {
    "GARCH, normal": Market(0, univariate.Normal, [0.03, 0.02, 0.08, 0.9]),
    "GARCH, t(4)": Market(0, univariate.StudentsT, [0.03, 0.02, 0.08, 0.9, 4]),
    "GJR, skewed t(6)": Market(1, univariate.SkewStudent, [0.03, 0.02, 0.02, 0.13, 0.89, 6, -0.15]),
}


def returns(name: str, days: int, seed: int) -> pd.DataFrame:
    """Simulate a market's daily returns in per cent (column "data"), with their volatility."""
    market = MARKETS[name]
    model = univariate.ConstantMean(
        volatility=univariate.GARCH(p=1, o=market.asymmetric_lags, q=1),
        distribution=market.distribution(seed=seed),
    )
    return model.simulate(market.params, days)


def size(runs: int = 2000) -> pd.DataFrame:
    """Return the fraction of rejections by each test when the forecasts are exactly right."""
    losses = stats.t(5)
    rng = np.random.default_rng(1)
    rows = {}
    for probability in (0.01, 0.05):
        value_at_risk = losses.isf(probability)
        shortfall = losses.expect(lb=value_at_risk, conditional=True)
        for days in (250, 1000, 5000):
            truth = Forecasts(
                value_at_risk=np.full(days, value_at_risk),
                shortfall=np.full(days, shortfall),
                mean=np.zeros(days),
                scale=np.ones(days),
            )
            rejections = []
            for _ in range(runs):
                results = all_tests(losses.rvs(days, random_state=rng), truth, probability)
                rejections.append([results[test].pvalue <= SIGNIFICANCE for test in TESTS])
            rows[probability, days] = np.mean(rejections, axis=0)
    return pd.DataFrame(rows, index=TESTS).T.rename_axis(["probability", "days"])


def backtest_outcomes(name: str, days: int, seed: int) -> pd.DataFrame:
    """Backtest one simulated market, and return each method's violation ratio and rejections."""
    series = returns(name, WINDOW + days, seed)["data"] / 100
    backtest = ev.ConditionalRisk(series, tail="lower").fit().backtest(0.01, refit=50)
    outcomes = backtest.table[["ratio"]].join(backtest.table[TESTS] <= SIGNIFICANCE)
    # The warning concerns only the conditional method.
    has_warning = any(warning.code == "backtest_rejected" for warning in backtest.warnings)
    outcomes.loc["conditional", "warned"] = float(has_warning)
    return outcomes


def rates(runs: int = 30, days: int = 2000) -> pd.DataFrame:
    """Return the violations of the 1% value at risk over those expected, and rejection rates."""
    tables = {}
    for name in MARKETS:
        outcomes = pd.concat(backtest_outcomes(name, days, seed) for seed in range(runs))
        by_method = outcomes.groupby("method", sort=False)
        tables[name] = by_method.mean().assign(se=by_method["ratio"].sem())
    return pd.concat(tables, names=["market"])


def seconds_per_arch_fit(series: pd.Series) -> float:
    """Return the mean CPU time of arch's own AR(1)-GARCH(1, 1) fit to a window of the series."""
    window_starts = range(0, len(series) - WINDOW, 100)
    start = time.process_time()
    for first in window_starts:
        per_cent = 100 * series.iloc[first : first + WINDOW]
        univariate.arch_model(per_cent, mean="AR", lags=1).fit(disp="off")
    return (time.process_time() - start) / len(window_starts)


def speed(years: int = 25) -> pd.DataFrame:
    """Return the CPU seconds of a backtest of the S&P 500, and their ratio to arch's fits alone."""
    series = ev.datasets.sp500().iloc[: years * 252]
    n_fits = (len(series) - WINDOW) / REFIT
    arch_seconds = n_fits * seconds_per_arch_fit(series)
    rows = []
    for volatility in ("garch", "gjr"):
        start = time.process_time()
        ev.ConditionalRisk(series, volatility, tail="lower").fit().backtest(0.01)
        seconds = time.process_time() - start
        rows.append(
            {"volatility": volatility, "seconds": seconds, "over_arch_fits": seconds / arch_seconds}
        )
    return pd.DataFrame(rows).set_index("volatility")


@ignore_fit_warnings()
def main() -> None:
    parts = {"size": size, "rates": rates, "speed": speed}
    arguments = parse_with_parts(argparse.ArgumentParser(description=__doc__), parts)
    for name in arguments.parts:
        table = parts[name]().round(3)
        table.to_csv(RESULTS / f"risk_{name}.csv")
        print(table.to_string(), end="\n\n")


if __name__ == "__main__":
    main()
