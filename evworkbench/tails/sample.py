"""The data of a tail, as the rows of one point process log-likelihood.

With z = (x - loc) / scale and y = log(1 + shape z) / shape, events exceed x at the yearly rate
t = exp(-y). Each row of a sample has a value x, an exposure r, and one of three kinds:

===========  =================================  =================================================
Kind         Term of the log-likelihood         Meaning
===========  =================================  =================================================
EVENT        -log scale - (1 + shape) y - r t   An event at x, and none above it in r years.
EXPOSURE     -r t                               All events above x were observed for r years.
LOWER_BOUND  log(1 - exp(t' - t))               An event lay between x and the previous row's x'.
===========  =================================  =================================================

An annual maximum is an EVENT with r = 1. If a fraction r < 1 of its year was observed, it has the
distribution G^r, and its term gains log r. A threshold excess is an EVENT with r = 0. A censored
maximum in the interval (a, b) is an EXPOSURE row at b, followed by a LOWER_BOUND row at a.
"""

from typing import NamedTuple

import numpy as np

EVENT = 0
EXPOSURE = 1
LOWER_BOUND = 2


class Sample(NamedTuple):
    """The rows of a tail's log-likelihood.

    Attributes
    ----------
    x : ndarray
        The value of each row. A batch of samples that differ only in their values has a
        two-dimensional ``x``, with one sample along its last axis.
    weight : ndarray
        The number of times that each row counts.
    exposure : ndarray
        r, in years.
    kind : ndarray
        EVENT, EXPOSURE or LOWER_BOUND.
    loc_design, scale_design : ndarray
        The design matrices of the location and of the log scale, with the intercept first. A GPD
        has no columns for its location.
    shape_design : ndarray
        The design matrix of the shape without its intercept, so it usually has no columns.
    """

    x: np.ndarray
    weight: np.ndarray
    exposure: np.ndarray
    kind: np.ndarray
    loc_design: np.ndarray
    scale_design: np.ndarray
    shape_design: np.ndarray

    @staticmethod
    def stationary(x: np.ndarray, *, maxima: bool) -> "Sample":
        """Return the sample of complete maxima, or of excesses, without covariates."""
        n = x.shape[-1]
        return Sample(
            x=x,
            weight=np.ones(n),
            exposure=np.full(n, 1.0 if maxima else 0.0),
            kind=np.full(n, EVENT),
            loc_design=np.ones((n, 1 if maxima else 0)),
            scale_design=np.ones((n, 1)),
            shape_design=np.ones((n, 0)),
        )

    @property
    def has_loc(self) -> bool:
        """Whether the location has coefficients, as it does except for a GPD."""
        return self.loc_design.shape[1] > 0

    @property
    def scale_index(self) -> int:
        """The position of the log scale's intercept among the coefficients."""
        return self.loc_design.shape[1]

    @property
    def shape_index(self) -> int:
        """The position of the shape's intercept among the coefficients."""
        return self.scale_index + self.scale_design.shape[1]

    @property
    def n_coefficients(self) -> int:
        """The number of coefficients of the location, the log scale and the shape together."""
        return self.shape_index + 1 + self.shape_design.shape[1]

    @property
    def has_only_events(self) -> bool:
        """Whether every row is an EVENT."""
        return not np.count_nonzero(self.kind != EVENT)

    @property
    def log_coverage(self) -> np.ndarray:
        """The term log r of each maximum of part of a year, and 0 for the other events."""
        return np.log(np.where(self.exposure > 0, np.minimum(self.exposure, 1.0), 1.0))

    def take(self, index: np.ndarray) -> "Sample":
        """Return some of the rows."""
        return Sample(*(column[index] for column in self))


def stacked(*samples: Sample) -> Sample:
    """Return the rows of several samples, one after another."""
    if len(samples) == 1:
        return samples[0]
    return Sample(*(np.concatenate(columns) for columns in zip(*samples, strict=True)))
