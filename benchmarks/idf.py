"""Coverage of the intervals of `DurationGEV` when the durations depend on each other.

    python -m benchmarks.idf [RUNS]

Each simulated table of annual maxima has exactly the margins of the model, so the true levels are
known, and any warning of lack of fit is a false alarm. The results go to results/idf.csv.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

import evworkbench as ev
from benchmarks.common import RESULTS, SEED, ignore_fit_warnings, parse_runs

YEARS = (20, 50)
PERIODS = np.array([10, 100])
ASKED_HOURS = 4  # it is not among the fitted durations of any case
COV_TYPES = ("calibrated", "sandwich", "nonrobust")
# The covariances other than the default are only for comparison, and get one table in this many.
COMPARISON_INTERVAL = 3

# Takes a generator, a number of years and the durations, and returns dependent uniform values.
Copula = Callable[[np.random.Generator, int, np.ndarray], np.ndarray]


def gaussian(rng: np.random.Generator, n_years: int, hours: np.ndarray) -> np.ndarray:
    """Correlate neighbouring durations as at Montreal: 0.84 for a ratio of 2, and 0.45 for 24."""
    distance = np.abs(np.log(hours[:, None] / hours))
    root = np.linalg.cholesky(np.exp(-distance / 4))
    return special.ndtr(rng.standard_normal((n_years, hours.size)) @ root.T)


def shared_storms(rng: np.random.Generator, n_years: int, hours: np.ndarray) -> np.ndarray:
    """Take maxima over kinds of storm, each of which is strongest at its own duration.

    This is a max-linear process, so the durations stay dependent however rare the event.
    """
    log_hours = np.log(hours)
    centres = np.linspace(log_hours[0] - 2, log_hours[-1] + 2, 40)
    weights = stats.norm.pdf(log_hours, centres[:, None], 1.5)
    weights /= weights.sum(axis=0)
    storms = 1 / rng.exponential(size=(n_years, centres.size, 1))
    return np.exp(-1 / (storms * weights).max(axis=1))


class Case(NamedTuple):
    """The fitted durations, the dependence between them, and the true parameters."""

    minutes: tuple[int, ...]
    copula: Copula
    shape: float
    eta: float
    offset: float

    def quantile(self, p: np.ndarray, hours: np.ndarray | float) -> np.ndarray:
        factor = ((hours + self.offset) / (1 + self.offset)) ** -self.eta
        return factor * stats.genextreme.ppf(p, -self.shape, loc=20, scale=6)

    def simulate(self, rng: np.random.Generator, n_years: int) -> pd.DataFrame:
        hours = np.array(self.minutes) / 60
        maxima = self.quantile(self.copula(rng, n_years, hours), hours)
        return pd.DataFrame(maxima, columns=[f"{minutes}min" for minutes in self.minutes])


CASES = {
    "nine, Gaussian": Case((5, 10, 15, 30, 60, 120, 360, 720, 1440), gaussian, 0.05, 0.76, 0.1),
    "six, shared storms": Case((10, 30, 60, 180, 720, 1440), shared_storms, 0.15, 0.7, 0.3),
    "three, shared storms": Case((60, 360, 1440), shared_storms, 0.1, 0.65, 0.0),
}


@ignore_fit_warnings()
def one_run(case: Case, table: pd.DataFrame, cov_types: tuple[str, ...]) -> list[dict[str, object]]:
    """Return a row for each covariance and period, which says where the truth lies."""
    truth = case.quantile(1 - 1 / PERIODS, ASKED_HOURS)
    model = ev.DurationGEV(table)
    rows = []
    for cov_type in cov_types:
        fit = model.fit(cov_type=cov_type)
        levels = fit.return_levels(PERIODS, duration=f"{ASKED_HOURS}h")
        false_alarm = "idf_lack_of_fit" in [warning.code for warning in fit.warnings]
        for true_level, (period, row) in zip(truth, levels.iterrows(), strict=True):
            rows.append(
                {
                    "cov_type": cov_type,
                    "period": period,
                    "covered": row["lower"] <= true_level <= row["upper"],
                    "truth_below": true_level < row["lower"],
                    "truth_above": true_level > row["upper"],
                    "false_alarm": false_alarm,
                }
            )
    return rows


def measure(case: Case, n_years: int, runs: int) -> pd.DataFrame:
    """Return the mean of each outcome, and the number of tables that could not be fitted."""
    rng = np.random.default_rng([SEED, n_years])
    rows = []
    n_failed = 0
    for run in range(runs):
        cov_types = COV_TYPES if run % COMPARISON_INTERVAL == 0 else COV_TYPES[:1]
        try:
            rows += one_run(case, case.simulate(rng, n_years), cov_types)
        except ev.FitError:
            n_failed += 1
    groups = pd.DataFrame(rows).groupby(["cov_type", "period"])
    return groups.mean().assign(runs=groups.size(), failed=n_failed)


def main() -> None:
    runs = parse_runs(__doc__, default=240)
    tables = {}
    for name, case in CASES.items():
        for n_years in YEARS:
            tables[name, n_years] = measure(case, n_years, runs)
            print(f"{name}, {n_years} years")
            print(tables[name, n_years].round(3).to_string(), flush=True)
    pd.concat(tables, names=["case", "years"]).round(3).to_csv(RESULTS / "idf.csv")


if __name__ == "__main__":
    main()
