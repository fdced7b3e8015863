"""The options of a run of the sampler."""

from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np

from evworkbench import _checks
from evworkbench._types import Seed

MIN_DRAWS = 10


@dataclass(frozen=True)
class SamplerOptions:
    """The checked arguments of `posterior` that control NUTS, under the same names."""

    draws: int
    tune: int
    chains: int
    cores: int
    target_accept: float
    sampler: str | None
    progress: bool

    @property
    def sampler_for_scalars(self) -> str:
        """The sampler that was named, or else nutpie if it is installed. It needs tuning steps."""
        if self.sampler is not None:
            return self.sampler
        if self.tune > 0 and find_spec("nutpie"):
            return "nutpie"
        return "pymc"


def random_generator(seed: Seed) -> np.random.Generator:
    """Check the argument ``seed``, and return its generator."""
    if not isinstance(seed, np.random.Generator | np.random.SeedSequence | None):
        seed = _checks.whole("seed", seed, 0)
    return np.random.default_rng(seed)
