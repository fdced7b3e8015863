"""Market risk: the size of the backtest's tests, violation rates, and speed.

python -m benchmarks.risk [size] [rates] [speed]
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from arch import univariate
from scipy import stats

import evworkbench as ev
from evworkbench.risk.forecast_tests import all_tests
from evworkbench.risk.forecasts import Forecasts

RESULTS = Path(__file__).parent / "results"
TESTS = ["kupiec", "christoffersen", "conditional_coverage", "shortfall", "clustering"]
# The mean, omega, alpha, any gamma, beta, and then the residuals' own parameters.
MARKETS = {
    "GARCH, normal": (0, univariate.Normal, [0.03, 0.02, 0.08, 0.9]),
    "GARCH, t(4)": (0, univariate.StudentsT, [0.03, 0.02, 0.08, 0.9, 4]),
    "GJR, skewed t(6)": (1, univariate.SkewStudent, [0.03, 0.02, 0.02, 0.13, 0.89, 6, -0.15]),
}


def returns(market: str, days: int, seed: int) -> pd.DataFrame:
    """Daily returns in per cent (data), with their true volatility."""
    asymmetry, residuals, params = MARKETS[market]
    model = univariate.ConstantMean(
        volatility=univariate.GARCH(1, asymmetry, 1), distribution=residuals(seed=seed)
    )
    return model.simulate(params, days)


def size(runs: int = 2000) -> pd.DataFrame:
    """The fraction of rejections at 5% when the forecasts are exactly right."""
    law = stats.t(5)
    rng = np.random.default_rng(1)
    rows = {}
    for probability in (0.01, 0.05):
        level = law.isf(probability)
        mean = law.expect(lb=level, conditional=True)
        for days in (250, 1000, 5000):
            truth = Forecasts(*np.outer([level, mean, 0, 1], np.ones(days)))
            results = [all_tests(law.rvs(days, rng), truth, probability) for _ in range(runs)]
            rows[probability, days] = [
                np.mean([run[test].pvalue <= 0.05 for run in results]) for test in TESTS
            ]
    return pd.DataFrame(rows, TESTS).T.rename_axis(["probability", "days"])


def rates(runs: int = 30, days: int = 2000) -> pd.DataFrame:
    """Violations of the 1% value at risk over those expected, and the fraction of rejections."""
    rows = {}
    for market in MARKETS:
        tables = []
        for seed in range(runs):
            series = returns(market, 1000 + days, seed)["data"] / 100
            risk = ev.ConditionalRisk(series, tail="lower").fit()
            backtest = risk.backtest(0.01, refit=50)
            rejected = "backtest_rejected" in [warning.code for warning in backtest.warnings]
            warned = pd.Series({"conditional": float(rejected)})
            tables.append(backtest.table.assign(warned=warned))
        each = pd.concat(tables)
        by_method = each.assign(**(each[TESTS] <= 0.05)).groupby("method", sort=False)
        rows[market] = (
            by_method[["ratio", *TESTS, "warned"]].mean().assign(se=by_method["ratio"].sem())
        )
    return pd.concat(rows, names=["market"])


def speed() -> pd.DataFrame:
    """CPU seconds for 25 years of the S&P 500, and their ratio to arch's own fits."""
    series = ev.datasets.sp500().iloc[: 25 * 252]
    rows = {}
    start = time.process_time()
    for first in range(0, 5300, 100):
        univariate.arch_model(100 * series[first : first + 1000], mean="AR", lags=1).fit(disp="off")
    one_fit = (time.process_time() - start) / 53
    for volatility in ("garch", "gjr"):
        start = time.process_time()
        ev.ConditionalRisk(series, volatility, tail="lower").fit().backtest(0.01)
        seconds = time.process_time() - start
        rows[volatility] = seconds, seconds / (one_fit * 5300 / 20)
    return pd.DataFrame(rows, ["seconds", "over_arch_fits"]).T.rename_axis("volatility")


if __name__ == "__main__":
    parts = {"size": size, "rates": rates, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="PART", help=", ".join(parts))
    warnings.simplefilter("ignore", ev.FitWarning)
    for name in parser.parse_args().names or parts:
        table = parts[name]().round(3)
        table.to_csv(RESULTS / f"risk_{name}.csv")
        print(table.to_string(), end="\n\n")
