"""The standard distributions of annual maxima: coverage, and held-out scores beside our answer.

Run ``python -m benchmarks.frequency_analysis [lmoments] [mle] [networks]``. Each part writes
results/frequency_<part>.csv.
"""

import argparse
from contextlib import suppress
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

import evworkbench as ev
from benchmarks.annual_maxima import held_out_scores, station_splits
from benchmarks.common import RESULTS, SEED, ignore_fit_warnings, parse_with_parts
from evworkbench.averaging.maxima_average import MaximaAverage
from evworkbench.diagnostics.distributions import STANDARD_DISTRIBUTIONS
from evworkbench.distributions import FAMILIES

PERIODS = np.array([10, 100])
ANSWER = "default answer"
# The true L-skewnesses. That of log-Pearson III is of the logarithms, and the Gumbel has only one.
LSKEWNESSES = {"gumbel": [0.17], "lp3": [-0.1, 0.1]}
USUAL_LSKEWNESSES = [0.1, 0.3]


def coverage(method: str, runs: int) -> pd.DataFrame:
    """Find how often the true level lies below and above the 95% interval, if the law is true."""
    rows = []
    for position, name in enumerate(STANDARD_DISTRIBUTIONS):
        family = FAMILIES[name]
        lskewnesses = LSKEWNESSES.get(name, USUAL_LSKEWNESSES)
        for (variant, lskewness), years in product(enumerate(lskewnesses), (30, 70)):
            params = family.from_lmoments(3.0, 0.15, lskewness)
            truth = family.quantile(1 - 1 / PERIODS, params)
            rng = np.random.default_rng([SEED, position, variant, years])
            tables = []
            for sample in family.quantile(rng.random((runs, years)), params):
                with suppress(ev.FitError):
                    tables.append(ev.AnnualMaxima(sample, name).fit(method).return_levels(PERIODS))
            _, _, lower, upper = np.array(tables).T
            for i, period in enumerate(PERIODS):
                rows.append(
                    {
                        "distribution": name,
                        "lskewness": lskewness,
                        "years": years,
                        "period": period,
                        "fitted": len(tables) / runs,
                        "coverage": np.mean((lower[i] <= truth[i]) & (truth[i] <= upper[i])),
                        "truth_below": np.mean(truth[i] < lower[i]),
                        "truth_above": np.mean(truth[i] > upper[i]),
                    }
                )
    return pd.DataFrame(rows).set_index(["distribution", "lskewness", "years", "period"])


class PointEstimate(NamedTuple):
    """A fitted distribution in the form that `held_out_scores` takes, without slow intervals."""

    distribution: str
    params: np.ndarray

    def return_levels(self, periods: list[int], method: str) -> pd.DataFrame:
        levels = FAMILIES[self.distribution].quantile(1 - 1 / np.array(periods), self.params)
        return pd.DataFrame({"level": levels}, periods)

    def predictive_levels(self, periods: list[int]) -> pd.Series:
        """Return the estimates themselves, which are what the standards prescribe."""
        return self.return_levels(periods, "wald")["level"]


def fit_standard_methods(maxima: np.ndarray, network: str) -> dict:
    """Return the default answer and each standard fit. One that cannot be fitted is left out."""
    # This is the answer of analyze, without the checks that take most of its time.
    answers = {ANSWER: MaximaAverage(ev.BlockMaxima(maxima, per_year=1).calendar)}
    for name in STANDARD_DISTRIBUTIONS:
        with suppress(ev.FitError):
            answers[name] = PointEstimate(name, FAMILIES[name].fit_lmoments(maxima))
    if network.endswith("floods"):
        with suppress(ev.FitError):
            answers["b17c"] = PointEstimate("lp3", ev.Bulletin17C(maxima).fit().params.to_numpy())
    return answers


def networks(runs: int) -> pd.DataFrame:
    """Score each method on held-out years, relative to the default answer on the same splits."""
    tables = []
    for case, fitted, held_out in station_splits(runs):
        answers = fit_standard_methods(fitted, case["network"])
        scores = pd.DataFrame(held_out_scores(answers, fitted, held_out))
        of_answer = scores[scores["method"] == ANSWER].set_index("period")["score"]
        tables.append(scores.assign(**case, splits=1, answer=scores["period"].map(of_answer)))
    totals = pd.concat(tables).groupby(["method", "chosen", "network", "period"]).sum()
    return pd.DataFrame(
        {
            "splits": totals["splits"],
            "score_ratio": totals["score"] / totals["answer"],
            "exceeded": totals["exceeded"] / totals["years"],
            "predictive_exceeded": totals["predictive_exceeded"] / totals["years"],
        }
    )


@ignore_fit_warnings()
def main() -> None:
    parts = {
        "lmoments": (partial(coverage, "lmoments"), 1000),
        "mle": (partial(coverage, "mle"), 50),
        "networks": (networks, 50),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, help="samples for each case")
    arguments = parse_with_parts(parser, parts)
    for name in arguments.parts:
        part, default_runs = parts[name]
        table = part(arguments.runs or default_runs).round(3)
        table.to_csv(RESULTS / f"frequency_{name}.csv")
        print(table.to_string(), flush=True)


if __name__ == "__main__":
    main()
