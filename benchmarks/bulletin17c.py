"""How often Bulletin 17C's 95% interval misses the 100-year flood, when its model is true.

    python -m benchmarks.bulletin17c [RUNS]

It writes results/bulletin17c.csv. The skew of each simulated river is normal about 0.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import evworkbench as ev
from benchmarks.common import RESULTS, SEED, ignore_fit_warnings, parse_runs

GAUGED_YEARS = 40
SKEW_VARIANCE = 0.12


class Case(NamedTuple):
    """What is known of a river besides its gauged years."""

    has_regional_skew: bool = False
    zero_probability: float = 0.0
    historic_years: int = 0
    # The probability that a year's flood is below the perception threshold.
    unnoticed_probability: float = 0.99


CASES = {
    "gauged years alone": Case(),
    "regional skew": Case(has_regional_skew=True),
    "60% zeros": Case(zero_probability=0.6),
    "1,000 historic years": Case(historic_years=1000, unnoticed_probability=0.997),
}


def one_river(case: Case, rng: np.random.Generator) -> dict[str, bool]:
    """Simulate and fit one record, and say what became of its interval."""
    logs = stats.pearson3(rng.normal(0, np.sqrt(SKEW_VARIANCE)), 3, 0.3)
    years = np.arange(1 - case.historic_years, GAUGED_YEARS + 1)
    probabilities = pd.Series(rng.random(len(years)), years)
    flows = pd.Series(10 ** logs.ppf(probabilities), years)
    flows[probabilities < case.zero_probability] = 0
    is_recorded = (years > 0) | (probabilities > case.unnoticed_probability)

    options = {}
    if case.has_regional_skew:
        options.update(regional_skew=0, regional_skew_mse=SKEW_VARIANCE)
    if case.historic_years:
        options["perception"] = {(years[0], 0): 10 ** logs.ppf(case.unnoticed_probability)}
    try:
        fit = ev.Bulletin17C(flows[is_recorded], **options).fit()
    except ev.FitError:
        return {"refused": True}
    interval = fit.return_levels(100).iloc[0]
    truth = 10 ** logs.ppf(0.99)
    return {
        "refused": False,
        "too_high": interval["lower"] > truth,
        "too_low": interval["upper"] < truth,
        "approximate": any(warning.code == "approximate_limits" for warning in fit.warnings),
    }


@ignore_fit_warnings()
def main() -> None:
    runs = parse_runs(__doc__, 200)
    rows = {}
    for name, case in CASES.items():
        rng = np.random.default_rng(SEED)
        outcomes = pd.DataFrame([one_river(case, rng) for _ in range(runs)], dtype=float)
        rows[name] = {"runs": runs, **outcomes.mean().round(3)}
        print(name, rows[name], flush=True)
    pd.DataFrame.from_dict(rows, orient="index").to_csv(
        RESULTS / "bulletin17c.csv", index_label="case"
    )


if __name__ == "__main__":
    main()
