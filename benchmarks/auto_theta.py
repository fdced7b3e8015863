"""Measure the automatic theta beside Northrop's estimator at a fixed block size.

    python -m benchmarks.auto_theta [SET ...] [--workers N]

Each set writes results/auto_theta_SET.csv, with a row for each process, and prints its means. The
baseline has blocks of sqrt(n) and a Wald interval.
"""

import argparse
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

import evworkbench as ev
from evworkbench import processes
from evworkbench.messages import quietly

SEED = 2026
RESULTS = Path(__file__).parent / "results"


@dataclass(frozen=True, repr=False)
class Drawn(processes.Process):
    """A process from its name, its theta and a function that draws it."""

    name: str
    known: float
    function: Callable[[int, np.random.Generator], np.ndarray]

    def __repr__(self) -> str:
        return self.name

    @property
    def theta(self) -> float:
        return self.known

    def draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return self.function(n, rng)


def gumbel(n: int, rng: np.random.Generator) -> np.ndarray:
    """ARMAX(0.5) on standard Gumbel margins, which the spoilt records start from."""
    return np.log(processes.ARMAX(0.5).draw(n, rng))


def gaussian(rho: float) -> Drawn:
    def draw(n: int, rng: np.random.Generator) -> np.ndarray:
        return signal.lfilter([1], [1, -rho], rng.standard_normal(n + 500))[500:]

    return Drawn(f"Gaussian AR(1), {rho}", 1.0, draw)


def missing(share: float) -> Drawn:
    def draw(n: int, rng: np.random.Generator) -> np.ndarray:
        return np.where(rng.random(n) < share, np.nan, gumbel(n, rng))

    return Drawn(f"{share:.0%} missing at random", 0.5, draw)


def dry(share: float) -> Drawn:
    def draw(n: int, rng: np.random.Generator) -> np.ndarray:
        return np.maximum(gumbel(n, rng) + math.log(-math.log(share)), 0).round(1)

    return Drawn(f"{share:.0%} zeros, the rest rounded to 0.1", 0.5, draw)


def seasons(length: int) -> Drawn:
    def draw(n: int, rng: np.random.Generator) -> np.ndarray:
        return np.column_stack([gumbel(length, rng) for _ in range(n // length)])

    return Drawn(f"Seasons of {length} as columns", 0.5, draw)


def cycle(amplitude: float) -> Drawn:
    def draw(n: int, rng: np.random.Generator) -> np.ndarray:
        return gumbel(n, rng) + amplitude * np.sin(2 * np.pi * (np.arange(n) / 365 + rng.random()))

    return Drawn(f"Cycle of 365, amplitude {amplitude}", 0.5, draw)


def echo(n: int, rng: np.random.Generator) -> np.ndarray:
    """Every shock comes twice, 50 steps apart."""
    shocks = rng.gumbel(size=n + 50)
    return np.maximum(shocks[50:], shocks[:-50])


def others() -> list[processes.Process]:
    return [
        processes.DoublyStochastic(0.9, 0.7),
        processes.ARMAX(0.98),
        processes.GARCH(0.08, 0.91),
        processes.GARCH(0.08, 0.87),
        Drawn("Echo at lag 50", 0.5, echo),
        *map(gaussian, (0.2, 0.5, 0.9)),
        Drawn("Rounded to whole numbers", 0.5, lambda n, rng: gumbel(n, rng).round()),
        *map(dry, (0.6, 0.95)),
        *map(missing, (0.05, 0.3)),
        seasons(90),
        *map(cycle, (0.5, 1, 3)),
    ]


def held_out() -> list[processes.Process]:
    """Processes that played no part in setting the rule's constants. Ferreira's come first."""
    return [
        *(each for each in processes.ferreira() if each not in processes.berghaus_buecher()),
        processes.ARMAX(0.6),
        processes.SquaredARCH(0.7),
        processes.ARCH(0.85),
        processes.ClaytonMarkov(1.4),
        processes.ClaytonMarkov(0.33),
        processes.CauchyAR(0.4),
        processes.DoublyStochastic(0.5, 0.8),
    ]


def unseen() -> list[processes.Process]:
    """Processes that were first listed when the rule was finished, and were run once."""
    return [
        *map(processes.ARMAX, (0.35, 0.9)),
        processes.MovingMaxima((5, 0, 0, 2, 4)),
        processes.SquaredARCH(0.3),
        processes.ARCH(1.2),
        processes.GARCH(0.4, 0.5),
        processes.ClaytonMarkov(0.85),
        *map(processes.LogisticMarkov, (0.3, 0.75)),
        processes.CauchyAR(0.75),
        processes.UniformAR(3),
        processes.DoublyStochastic(0.7, 0.5),
    ]


# The processes, n and the number of runs
SETS = {
    "berghaus_buecher": (processes.berghaus_buecher, 8192, 1000),
    "held_out": (held_out, 8192, 500),
    "unseen": (unseen, 8192, 500),
    "short": (processes.berghaus_buecher, 1000, 500),
    "held_out_short": (held_out, 1000, 500),
    "long": (processes.berghaus_buecher, 50_000, 500),
    "held_out_long": (held_out, 50_000, 500),
    "others": (others, 8192, 200),
}


def measure(name: str, workers: int) -> pd.DataFrame:
    listed, n, runs = SETS[name]
    with quietly():  # the table counts the failures
        study = ev.study(
            listed(),
            ["auto", "northrop"],
            n=n,
            runs=runs,
            intervals="wald",
            seed=SEED,
            workers=workers,
        ).set_index("process")
    measures = ["failures", "no_interval", "bias", "mse", "mse_se", "coverage", "width", "warned"]
    auto, fixed = study[study["estimator"] == "auto"], study[study["estimator"] != "auto"]
    return auto[["theta", "n", "runs", *measures]].join(fixed[measures].add_prefix("baseline_"))


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the automatic theta.")
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"of {', '.join(SETS)}; default all")
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    if unknown := set(arguments.sets) - set(SETS):
        parser.error(f"no such set: {', '.join(sorted(unknown))}")
    for name in arguments.sets or SETS:
        table = measure(name, arguments.workers)
        table.to_csv(RESULTS / f"auto_theta_{name}.csv", float_format="%.4g")
        shown = table.filter(regex="(mse|coverage|width|warned)$")
        print(name, shown.agg(["mean", "min"]).T.to_string(float_format="%.4g"), sep="\n")


if __name__ == "__main__":
    main()
