"""The runs of a study, and what they say of an estimator."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.inference.uncertainty import cutoff
from evworkbench.messages import quietly
from evworkbench.record import Record
from evworkbench.simulation.processes import Process
from evworkbench.simulation.settings import Setting


class Plan(NamedTuple):
    """What is the same in every run."""

    settings: Sequence[Setting]
    intervals: bool | str
    alpha: float
    seed: int


class Outcome(NamedTuple):
    """One estimator on one sample. ``reason`` says why the estimate or the interval is missing."""

    estimate: float = math.nan
    unclipped: float = math.nan
    se: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    warned: bool = False
    reason: str = ""


def simulate(plan: Plan, process: Process, n: int, runs: range) -> list[list[Outcome]]:
    """For each run, every setting's outcome on the one sample that the run's number decides."""
    outcomes = []
    with quietly():
        for run in runs:
            rng = np.random.default_rng([plan.seed, run])
            sample = process.sample(n, rng=rng)
            seed = int(rng.integers(2**32))
            try:
                record = Record.of(sample)
            except InputError as error:
                outcomes.append([Outcome(reason=str(error))] * len(plan.settings))
            else:
                outcomes.append([_attempt(each, record, seed, plan) for each in plan.settings])
    return outcomes


def _attempt(setting: Setting, record: Record, seed: int, plan: Plan) -> Outcome:
    estimate = unclipped = math.nan
    result, interval, reason = None, (math.nan,) * 3, ""
    try:
        result = setting.fit(record, seed)
        value = float(getattr(result, "theta", result))
        if not math.isfinite(value):
            return Outcome(reason=f"The estimate is {value}.")
        estimate, unclipped = value, float(getattr(result, "unclipped_theta", value))
        if plan.intervals and hasattr(result, "theta"):
            interval = _interval(result, plan)
            reason = "The fit has no interval." if np.isnan(interval[1:]).any() else ""
    except Exception as error:  # whatever one sample provokes is a finding of the study
        reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return Outcome(estimate, unclipped, *interval, bool(getattr(result, "warnings", ())), reason)


def _interval(result: Any, plan: Plan) -> tuple[float, float, float]:
    se = float(result.se)
    if plan.intervals == "wald":
        half = se * math.sqrt(cutoff(plan.alpha))
        lower, upper = np.clip([result.theta - half, result.theta + half], 0, 1)
    else:
        lower, upper = np.ravel(result.conf_int(plan.alpha))
    return se, float(lower), float(upper)


def performance(outcomes: pd.DataFrame, theta: float, intervals: bool) -> dict[str, Any]:
    """Each measure over the runs that allow it, with its Monte Carlo standard error."""
    errors = outcomes["estimate"].dropna() - theta
    row: dict[str, Any] = {"runs": len(outcomes), "failures": len(outcomes) - len(errors)}
    row |= _mean("bias", errors) | {"sd": errors.std()} | _mean("mse", errors**2)
    row["rmse"] = math.sqrt(row["mse"])
    row["rmse_se"] = row["mse_se"] / (2 * row["rmse"]) if row["rmse"] else 0.0
    if intervals:
        ends = outcomes[["lower", "upper"]].dropna()
        row["no_interval"] = len(errors) - len(ends)
        row |= _mean("coverage", (ends["lower"] <= theta) & (theta <= ends["upper"]))
        row |= _mean("width", ends["upper"] - ends["lower"])
    reasons = outcomes["reason"][outcomes["reason"] != ""]
    reason = reasons.value_counts().index[0] if len(reasons) else ""
    return row | {"warned": int(outcomes["warned"].sum()), "reason": reason}


def _mean(name: str, values: pd.Series) -> dict[str, float]:
    return {name: values.mean(), f"{name}_se": values.astype(float).sem()}
