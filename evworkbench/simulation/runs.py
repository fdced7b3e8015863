"""The Monte Carlo runs of a study, and the measures of performance that summarise them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from evworkbench.errors import InputError
from evworkbench.messages import entry_point
from evworkbench.record import Record
from evworkbench.simulation.processes import Process
from evworkbench.simulation.settings import TunedEstimator


class Plan(NamedTuple):
    """The arguments of `study` that are the same in every run."""

    estimators: Sequence[TunedEstimator]
    intervals: bool | str
    alpha: float
    seed: int


class Outcome(NamedTuple):
    """The result of one estimator on one sample, which is a row of the study's raw table.

    ``unclipped`` is the estimate before it is limited to [0, 1], and ``warned`` says whether the
    fit has warnings. ``reason`` says why the estimate or the interval is missing, and is otherwise
    empty.
    """

    estimate: float = math.nan
    unclipped: float = math.nan
    se: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    warned: bool = False
    reason: str = ""


@entry_point  # a worker process starts here, and the fits below must not issue warnings
def simulate(plan: Plan, process: Process, n: int, runs: range) -> list[list[Outcome]]:
    """Carry out some runs, and return for each run the outcome of every estimator."""
    return [_simulate_run(plan, process, n, run) for run in runs]


def _simulate_run(plan: Plan, process: Process, n: int, run: int) -> list[Outcome]:
    """Apply every estimator to one sample, which depends only on the seed and the run's number."""
    rng = np.random.default_rng([plan.seed, run])
    sample = process.sample(n, rng=rng)
    bootstrap_seed = int(rng.integers(2**32))
    try:
        record = Record.of(sample)
    except InputError as error:  # for example, a short sample in which every value is the same
        return [Outcome(reason=str(error))] * len(plan.estimators)
    return [_apply(estimator, record, bootstrap_seed, plan) for estimator in plan.estimators]


def _apply(estimator: TunedEstimator, record: Record, seed: int, plan: Plan) -> Outcome:
    """Apply one estimator to one sample, and record any failure in the outcome.

    Every exception is caught, because the estimator may be the user's own function, and the rate
    at which it fails is one of the study's results. The table and a warning report the failures.
    """
    outcome = Outcome()
    try:
        result = estimator.fit(record, seed)
        estimate = float(getattr(result, "theta", result))  # a function may return a bare number
        if not math.isfinite(estimate):
            return Outcome(reason=f"The estimate is {estimate}.")
        outcome = Outcome(
            estimate=estimate,
            unclipped=float(getattr(result, "unclipped_theta", estimate)),
            warned=bool(getattr(result, "warnings", ())),
        )
        if plan.intervals and hasattr(result, "theta"):
            outcome = _with_interval(outcome, result, plan)
    except InputError as error:
        return outcome._replace(reason=str(error))
    except Exception as error:
        return outcome._replace(reason=f"{type(error).__name__}: {error}")
    return outcome


def _with_interval(outcome: Outcome, result: Any, plan: Plan) -> Outcome:
    """Add the standard error and the confidence limits of a result to its outcome."""
    se = float(result.se)
    if plan.intervals == "wald":
        half_width = -special.ndtri(plan.alpha / 2) * se
        lower, upper = np.clip([outcome.estimate - half_width, outcome.estimate + half_width], 0, 1)
    else:
        lower, upper = np.ravel(result.conf_int(plan.alpha))
    outcome = outcome._replace(se=se, lower=float(lower), upper=float(upper))
    if math.isnan(lower) or math.isnan(upper):
        return outcome._replace(reason="The fit has no interval.")
    return outcome


def performance(outcomes: pd.DataFrame, theta: float, *, intervals: bool) -> dict[str, Any]:
    """Summarise the outcomes of one estimator on one process as a row of the study's table.

    Each measure is taken over the runs for which it is defined, and is followed by its Monte Carlo
    standard error.
    """
    errors = outcomes["estimate"].dropna() - theta
    row: dict[str, Any] = {"runs": len(outcomes), "failures": len(outcomes) - len(errors)}
    row |= _mean_and_se("bias", errors)
    row["sd"] = errors.std()
    row |= _mean_and_se("mse", errors**2)
    row["rmse"] = math.sqrt(row["mse"])
    row["rmse_se"] = row["mse_se"] / (2 * row["rmse"]) if row["rmse"] else 0.0  # the delta method

    if intervals:
        limits = outcomes[["lower", "upper"]].dropna()
        covered = (limits["lower"] <= theta) & (theta <= limits["upper"])
        row["no_interval"] = len(errors) - len(limits)
        row |= _mean_and_se("coverage", covered)
        row |= _mean_and_se("width", limits["upper"] - limits["lower"])

    reasons = failure_reasons(outcomes)
    row["warned"] = int(outcomes["warned"].sum())
    row["reason"] = reasons.value_counts().index[0] if len(reasons) else ""
    return row


def failure_reasons(outcomes: pd.DataFrame) -> pd.Series:
    """Return the reason for each run that gave no estimate or no interval."""
    reasons = outcomes["reason"]
    return reasons[reasons != ""]


def _mean_and_se(name: str, values: pd.Series) -> dict[str, float]:
    """Return the mean under ``name``, and its standard error under ``name + "_se"``."""
    return {name: values.mean(), f"{name}_se": values.astype(float).sem()}
