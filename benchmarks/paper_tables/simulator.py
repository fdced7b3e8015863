"""The simulated runs behind the tables."""

import re
from pathlib import Path

import joblib
import pandas as pd

import evworkbench as ev
from benchmarks.common import ignore_fit_warnings


class Simulator:
    """A call of ``ev.study`` that returns a row for each run.

    With a ``cache`` folder each study is saved there, so that an interrupted run can be resumed.
    """

    def __init__(self, runs, workers=1, cache=None):
        self.runs = runs
        self.workers = workers
        self.cache = cache

    def __call__(self, process, estimators, *, n, intervals=False):
        options = {"n": n, "runs": self.runs, "intervals": intervals}
        if not self.cache:
            return self._study(process, estimators, options)

        path = self._cache_path(process, estimators, options)
        if path.exists():
            return pd.read_pickle(path)
        runs = self._study(process, estimators, options)
        path.parent.mkdir(parents=True, exist_ok=True)
        runs.to_pickle(path)
        return runs

    @ignore_fit_warnings()  # the tables count the failures
    def _study(self, process, estimators, options):
        return ev.study(process, estimators, **options, workers=self.workers, raw=True)

    def _cache_path(self, process, estimators, options):
        # The repr of a function holds its address, which differs from one run to the next.
        description = re.sub(r" at 0x\w+", "", repr([process, estimators, options]))
        return Path(self.cache, f"{joblib.hash(description)}.pickle")
