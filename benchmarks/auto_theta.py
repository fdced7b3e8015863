"""Measure the automatic theta beside Northrop's estimator at a fixed block size.

    python -m benchmarks.auto_theta [PART ...] [--workers N]

Each part writes results/auto_theta_PART.csv, with a row for each process, and prints its means.
The baseline has blocks of sqrt(n) and a Wald interval.
"""

import argparse
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

import evworkbench as ev
from benchmarks import custom_processes
from benchmarks.common import RESULTS, SEED, ignore_fit_warnings, parse_with_parts
from evworkbench import processes

MEASURES = ["failures", "no_interval", "bias", "mse", "mse_se", "coverage", "width", "warned"]


def difficult() -> list[processes.Process]:
    """Return processes with long or unusual clusters, and degraded records."""
    return [
        processes.DoublyStochastic(0.9, 0.7),
        processes.ARMAX(0.98),
        processes.GARCH(0.08, 0.91),
        processes.GARCH(0.08, 0.87),
        custom_processes.echo(lag=50),
        custom_processes.gaussian_ar1(0.2),
        custom_processes.gaussian_ar1(0.5),
        custom_processes.gaussian_ar1(0.9),
        custom_processes.rounded(),
        custom_processes.with_zeros(0.6),
        custom_processes.with_zeros(0.95),
        custom_processes.with_missing_values(0.05),
        custom_processes.with_missing_values(0.3),
        custom_processes.in_seasons(90),
        custom_processes.with_annual_cycle(0.5),
        custom_processes.with_annual_cycle(1),
        custom_processes.with_annual_cycle(3),
    ]


def held_out() -> list[processes.Process]:
    """Return processes on which none of the rule's constants was set, Ferreira's first."""
    used_for_tuning = processes.berghaus_buecher()
    return [
        *(process for process in processes.ferreira() if process not in used_for_tuning),
        processes.ARMAX(0.6),
        processes.SquaredARCH(0.7),
        processes.ARCH(0.85),
        processes.ClaytonMarkov(1.4),
        processes.ClaytonMarkov(0.33),
        processes.CauchyAR(0.4),
        processes.DoublyStochastic(0.5, 0.8),
    ]


def unseen() -> list[processes.Process]:
    """Return processes that were first listed when the rule was finished, and were run once."""
    return [
        processes.ARMAX(0.35),
        processes.ARMAX(0.9),
        processes.MovingMaxima((5, 0, 0, 2, 4)),
        processes.SquaredARCH(0.3),
        processes.ARCH(1.2),
        processes.GARCH(0.4, 0.5),
        processes.ClaytonMarkov(0.85),
        processes.LogisticMarkov(0.3),
        processes.LogisticMarkov(0.75),
        processes.CauchyAR(0.75),
        processes.UniformAR(3),
        processes.DoublyStochastic(0.7, 0.5),
    ]


class Design(NamedTuple):
    """The processes of a study, the length of each series, and the number of series."""

    list_processes: Callable[[], list[processes.Process]]
    n: int
    runs: int


DESIGNS = {
    "berghaus_buecher": Design(processes.berghaus_buecher, n=8192, runs=1000),
    "held_out": Design(held_out, n=8192, runs=500),
    "unseen": Design(unseen, n=8192, runs=500),
    "short": Design(processes.berghaus_buecher, n=1000, runs=500),
    "held_out_short": Design(held_out, n=1000, runs=500),
    "long": Design(processes.berghaus_buecher, n=50_000, runs=500),
    "held_out_long": Design(held_out, n=50_000, runs=500),
    "others": Design(difficult, n=8192, runs=200),
}


@ignore_fit_warnings()
def measure(design: Design, workers: int) -> pd.DataFrame:
    """Return a row for each process, with the baseline's measures beside the automatic ones."""
    study = ev.study(
        design.list_processes(),
        ["auto", "northrop"],
        n=design.n,
        runs=design.runs,
        intervals="wald",
        seed=SEED,
        workers=workers,
    ).set_index("process")
    is_automatic = study["estimator"] == "auto"
    automatic = study.loc[is_automatic, ["theta", "n", "runs", *MEASURES]]
    baseline = study.loc[~is_automatic, MEASURES]
    return automatic.join(baseline.add_prefix("baseline_"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=1)
    arguments = parse_with_parts(parser, DESIGNS)
    for name in arguments.parts:
        table = measure(DESIGNS[name], arguments.workers)
        table.to_csv(RESULTS / f"auto_theta_{name}.csv", float_format="%.4g")
        main_measures = table.filter(regex="(mse|coverage|width|warned)$")
        print(name)
        print(main_measures.agg(["mean", "min"]).T.to_string(float_format="%.4g"))


if __name__ == "__main__":
    main()
