"""The time step of a series: estimating it, and refusing time stamps that no single step fits.

Throughout, ``waits`` are the times in seconds between successive observed values.
"""

import math

import numpy as np

from evworkbench.errors import InputError
from evworkbench.record.runs import highest_scoring_run, true_runs
from evworkbench.record.serial import is_continuous_process
from evworkbench.record.stamps import DAY, HOUR, MINUTE, Stamps, duration

EVENTS_ADVICE = (
    "If the values are separate events, analyze takes them with years= (--years), not per_year."
)
# Values that are typically further apart than this may be annual maxima.
MIN_ANNUAL_WAIT = 250 * DAY

# Two waits are the same step if they differ by less than this proportion.
_STEP_TOLERANCE = 0.15
# A wait is off the grid if it is further than this from a whole number of steps. The stamps are
# irregular if more than the given proportion of the waits are.
_OFF_GRID_DISTANCE = 0.3
_MAX_OFF_GRID_PROPORTION = 0.2
# So many equal waits in a row show a second step. Values that are missing at random also give
# equal waits in a row, so a record with many gaps needs a longer run.
_MIN_RUN_OF_NEW_STEP = 10
_MIN_RUN_OF_NEW_STEP_WITH_GAPS = 30
_MANY_GAPS = 0.2


def usual_step(waits: np.ndarray) -> float:
    """Return the shortest wait that is common. Longer waits are gaps."""
    # The shortest wait is taken if over a fifth of the waits equal it, and else their 0.2 quantile.
    shortest_common = waits.min()
    one_fifth = waits.size // 5
    if np.count_nonzero(waits == shortest_common) <= one_fifth:
        shortest_common = np.sort(waits)[one_fifth]
    # The range admits jitter, but not a wait of two steps.
    is_one_step = (waits > 0.7 * shortest_common) & (waits < 1.6 * shortest_common)
    mean = float(waits[is_one_step].mean())
    # Jitter and daylight saving move the mean a little off the round step that was meant.
    for unit in (DAY, HOUR, MINUTE):
        rounded = round(mean / unit) * unit
        if abs(rounded - mean) < 0.004 * mean:
            return rounded
    return mean


def count_steps(stamps: Stamps, waits: np.ndarray, values: np.ndarray, step: float) -> np.ndarray:
    """Return the whole number of steps from each stamp to the next.

    An InputError is raised if the stamps are not on a grid of that step. The ``values`` serve only
    to choose its advice.
    """
    in_steps = waits / step
    n_steps = np.rint(in_steps).astype(int)
    is_unusual = np.abs(in_steps - 1) > _STEP_TOLERANCE
    if not is_unusual.any():
        return n_steps

    _refuse_second_step(stamps, waits, step, is_unusual)
    is_off_grid = np.abs(in_steps - n_steps) > _OFF_GRID_DISTANCE
    if is_off_grid.mean() > _MAX_OFF_GRID_PROPORTION:
        advice = _advice(waits, values, is_mostly_regular=False)
        raise InputError(f"The time stamps are irregular: no step fits them. {advice}")
    if n_steps.min() == 0:
        row = int(n_steps.argmin())
        advice = _advice(waits, values, is_mostly_regular=bool(is_unusual.mean() < 0.5))
        raise InputError(
            f"The time step is {duration(step)}, but it changes to {duration(waits[row])} at "
            f"{stamps.label(row)}. {advice}"
        )
    return n_steps


def _is_about(waits: np.ndarray, step: float | np.ndarray) -> np.ndarray:
    return np.abs(waits / step - 1) <= _STEP_TOLERANCE


def _refuse_second_step(
    stamps: Stamps, waits: np.ndarray, step: float, is_unusual: np.ndarray
) -> None:
    """Raise an InputError if a part of the record has a regular step of another length."""
    repeats_unusual_wait = is_unusual[1:] & is_unusual[:-1] & _is_about(waits[1:], waits[:-1])
    starts, lengths = true_runs(repeats_unusual_wait)
    has_many_gaps = is_unusual.mean() >= _MANY_GAPS
    min_run = _MIN_RUN_OF_NEW_STEP_WITH_GAPS if has_many_gaps else _MIN_RUN_OF_NEW_STEP
    other_steps = waits[starts[lengths >= min_run]]
    if other_steps.size == 0:
        return

    other_step = waits[starts[lengths.argmax()]]
    first, last = _period_of_step(waits, other_step, ~is_unusual)
    coarsest = max(step, other_steps.max())
    if coarsest > MIN_ANNUAL_WAIT:
        advice = "Analyse one part, or pass the maximum of each year."
    else:
        advice = f"{_resampling_advice(coarsest)}, or analyse one part."
    raise InputError(
        f"The time step changes: it is {duration(other_step)} from {stamps.label(first)} to "
        f"{stamps.label(last)}, and usually {duration(step)} elsewhere. {advice}"
    )


def _period_of_step(waits: np.ndarray, step: float, is_usual: np.ndarray) -> tuple[int, int]:
    """Return the first and last row of the main period that has an unusual step.

    Missing values do not end the period. Only a return to the usual step does.
    """
    scores = np.zeros(waits.size)
    scores[is_usual] = -1
    scores[_is_about(waits, step)] = 1
    first_wait, last_wait = highest_scoring_run(scores)
    if not is_usual[:first_wait].any():
        first_wait = 0
    if not is_usual[last_wait:].any():
        last_wait = waits.size - 1
    return first_wait, last_wait + 1


def _advice(waits: np.ndarray, values: np.ndarray, *, is_mostly_regular: bool) -> str:
    """Say what to do about stamps that fit no step.

    Resampling is offered only for a series. Applied to a list of events it would count the
    periods without an event as missing, and give wrong levels without any warning.
    """
    if np.median(waits) > MIN_ANNUAL_WAIT:
        return (
            "If the values are annual maxima, two of them fall in one year: correct the date, or "
            f"pass the values without dates (--time none) and per_year=1. {EVENTS_ADVICE}"
        )
    resample = _resampling_advice(_covering_step(waits))
    if is_mostly_regular:
        return f"{resample}."
    if is_continuous_process(values):
        return f"The values look like samples of one continuous process. {resample}."
    return EVENTS_ADVICE


def _covering_step(waits: np.ndarray) -> float:
    """Return a step so long that 80% of the time observed lies in waits that are no longer."""
    is_gap = waits > 100 * np.median(waits)
    ordered = np.sort(waits[~is_gap])
    time_covered = np.cumsum(ordered)
    return float(ordered[np.searchsorted(time_covered, 0.8 * time_covered[-1])])


def _resampling_advice(seconds: float) -> str:
    """Advise resampling to a step that is rounded up to whole hours or days."""
    if seconds > DAY / 2:
        unit = "D"
        count = seconds / DAY
    else:
        unit = "h"
        count = seconds / HOUR
    whole_count = max(math.ceil(count - 0.05), 1)  # jitter must not add a whole unit
    step = f"{whole_count}{unit}"
    return (
        f"Bring the series to one step first, with series.resample('{step}').max() or --step {step}"
    )
