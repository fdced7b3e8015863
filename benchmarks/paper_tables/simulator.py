"""The runs behind the tables."""

import re
from pathlib import Path

import joblib
import pandas as pd

import evworkbench as ev
from evworkbench.messages import quietly


class Simulator:
    """``ev.study`` with a row for each run, kept in a folder if one is given."""

    def __init__(self, runs, workers=1, cache=None):
        self.runs, self.workers, self.cache = runs, workers, cache

    def __call__(self, process, estimators, *, n, intervals=False):
        options = {"n": n, "runs": self.runs, "intervals": intervals}
        path = None
        if self.cache:
            key = joblib.hash(re.sub(r" at 0x\w+", "", repr([process, estimators, options])))
            path = Path(self.cache, f"{key}.pickle")
            if path.exists():
                return pd.read_pickle(path)
        with quietly():  # the tables count the failures
            runs = ev.study(process, estimators, **options, workers=self.workers, raw=True)
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
            runs.to_pickle(path)
        return runs
