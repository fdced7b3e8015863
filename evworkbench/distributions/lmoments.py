"""Sample L-moments."""

import numpy as np

from evworkbench.distributions.family import Real


def sample_lmoments(x: np.ndarray) -> tuple[Real, Real, Real]:
    """Return the first three sample L-moments along the last axis.

    They are l1 = b0, l2 = 2 b1 - b0 and l3 = 6 b2 - 6 b1 + b0, where b0, b1 and b2 are the unbiased
    probability weighted moments (Hosking 1990). ``scipy.stats.lmoment`` takes ten times as long,
    and every fit and every jackknife replicate needs them.
    """
    n = x.shape[-1]
    mean = x.sum(axis=-1) / n
    # Centring makes b0 zero, and avoids cancellation in data that lie far from zero.
    centred = np.sort(x) - mean[..., None]
    n_below = np.arange(float(n))
    b1 = (centred * n_below).sum(axis=-1) / (n * (n - 1))
    b2 = (centred * (n_below * (n_below - 1))).sum(axis=-1) / (n * (n - 1) * max(n - 2, 1))
    return mean, 2 * b1, 6 * (b2 - b1)
