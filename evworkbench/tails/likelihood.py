"""The likelihood of a tail, in the parameters that a user sees."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evworkbench.errors import InputError
from evworkbench.tails import density
from evworkbench.tails.density import Sample
from evworkbench.tails.design import Design
from evworkbench.tails.form import TailForm


@dataclass(frozen=True, eq=False)
class TailLikelihood:
    """Extremes, taken to be independent, and the form of their tail.

    Attributes
    ----------
    form : what the parameters mean.
    rows : the extremes on the scale of the record, less ``form.origin``.
    """

    form: TailForm
    rows: Sample

    @staticmethod
    def of(form: TailForm, values: np.ndarray, share: np.ndarray | float = 1.0) -> "TailLikelihood":
        """Of maxima, each with the observed share of its block; or of a GPD's exceedances."""
        ones = np.ones(values.size)
        loc = form.sign * form.loc.matrix if form.loc else np.empty((values.size, 0))
        rows = Sample(
            values - form.origin, ones, ones * share * bool(form.loc), loc, form.scale.matrix
        )
        return TailLikelihood(form, rows)

    @staticmethod
    def of_maxima(values: np.ndarray, share: np.ndarray | float = 1.0) -> "TailLikelihood":
        """Of a plain GEV."""
        constant = Design(np.ones((values.size, 1)))
        return TailLikelihood.of(TailForm(constant, constant), values, share).checked()

    def checked(self) -> "TailLikelihood":
        """Itself, if it has enough values to be fitted."""
        count, distinct = len(self.form.names), np.unique(self.sample.x).size
        if self.size <= count or distinct < max(min(count, 3), 2):
            raise InputError(
                f"There are {self.size} {self.noun}, {distinct} of them distinct: too few to "
                f"fit {count} parameters. Use more of the data."
            )
        return self

    def take(self, index: np.ndarray) -> "TailLikelihood":
        """The likelihood of some of the values."""
        return TailLikelihood(self.form, Sample(*(column[index] for column in self.rows)))

    @property
    def size(self) -> int:
        return self.rows.x.size

    @property
    def maxima(self) -> bool:
        return self.form.loc is not None

    @property
    def noun(self) -> str:
        return "maxima" if self.maxima else "excesses"

    @property
    def spread(self) -> float:
        """A robust scale of the data: the maxima's interquartile range, or the median excess."""
        low, middle, high = np.quantile(self.rows.x, [0.25, 0.5, 0.75])
        return float((high - low or np.ptp(self.rows.x)) if self.maxima else middle)

    @cached_property
    def sample(self) -> Sample:
        """The rows, with equal neighbours as one weighted value: sliding maxima repeat often."""
        rows = self.rows
        if not self.form.stationary or self.size <= 500:
            return rows
        new = np.append(True, (np.diff(rows.x) != 0) | (np.diff(rows.share) != 0))
        weight = np.diff(np.flatnonzero(new), append=new.size).astype(float)
        return Sample(*(column[new] for column in rows))._replace(weight=weight)

    def __call__(self, params: np.ndarray) -> float:
        return density.loglike(self.form.inner(params), self.sample)

    def terms(self, params: np.ndarray) -> np.ndarray:
        """The log-likelihood of each value."""
        return density.log_densities(self.form.inner(params), self.rows)

    def scores(self, params: np.ndarray) -> np.ndarray:
        """The score of each value, as rows."""
        scores = density.derivatives(self.form.inner(params), self.rows)[0][:, : params.size]
        if self.form.scale.constant:
            scores[:, self.form.p] /= params[self.form.p]
        return scores

    def hessian(self, params: np.ndarray) -> np.ndarray:
        scores, hessian = density.derivatives(self.form.inner(params), self.sample)
        if self.form.scale.constant:  # from log scale to scale
            p = self.form.p
            hessian[p, p] -= self.sample.weight @ scores[:, p]
            hessian[p] /= params[p]
            hessian[:, p] /= params[p]
        return hessian[: params.size, : params.size]
