"""The maximum of the independence log-likelihood."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evworkbench.distributions import GEVFamily
from evworkbench.errors import FitError
from evworkbench.idf.likelihood import DurationLikelihood, Parameters
from evworkbench.inference import optimiser
from evworkbench.inference.differences import Expansion
from evworkbench.messages import Diagnostic, note

_STARTING_ETAS = (0.05, 0.95)  # the range within which the starting value is kept
_SUPPORT_MARGIN = 1.05  # keeps the end point of the starting distribution clear of the data


class Estimate(NamedTuple):
    """The estimated parameters, and the likelihood that they maximise.

    If an offset could not be estimated, it is fixed at zero there, and ``diagnostic`` says why.
    """

    likelihood: DurationLikelihood
    params: np.ndarray
    diagnostic: Diagnostic | None = None


def estimate(likelihood: DurationLikelihood) -> Estimate:
    """Maximise the likelihood without an offset, and from there with one if the form has it.

    The location and scale for a duration d are proportional to (d + offset)^(-eta).
    """
    simple = replace(likelihood, form=likelihood.form.without_offset())
    simple_params = _maximise(simple, _starting_values(simple))
    if simple_params is None:
        raise FitError(
            "The likelihood has no regular maximum for these maxima. Check them for ties and "
            "errors, or fix the shape (shape=0 is the Gumbel distribution)."
        )
    if "offset" in likelihood.form.fixed:
        return Estimate(simple, simple_params)

    params = _maximise(likelihood, simple.form.parameters(simple_params))
    if params is not None and likelihood.form.parameters(params).offset > 0:
        return Estimate(likelihood, params)

    # No maximum with a positive offset was found. If the likelihood falls as the offset leaves
    # zero, the maximum is on that boundary. Otherwise the data do not determine the offset.
    at_zero = likelihood.form.vector(simple.form.parameters(simple_params))
    gradient = likelihood.derivatives(at_zero).scores.sum(axis=0)
    if likelihood.form.parameters(gradient).offset <= 0:
        text = "The likelihood is greatest with no offset, so the offset is fixed at zero."
        return Estimate(simple, simple_params, note("idf_offset_zero", text))
    text = (
        "These durations do not determine both eta and the offset, so the offset is fixed at zero. "
        "Compare the curves with each duration's own fit, or use a wider range of durations."
    )
    return Estimate(simple, simple_params, Diagnostic("idf_offset_undetermined", text))


def _starting_values(likelihood: DurationLikelihood) -> Parameters:
    """Take eta from the slope of the log mean maximum, and a GEV from the rescaled maxima."""
    form = likelihood.form
    hours, column = np.unique(likelihood.hours, return_inverse=True)
    means = np.bincount(column, likelihood.x) / np.bincount(column)
    slope, _ = np.polyfit(np.log(hours), np.log(means), deg=1)
    eta = float(np.clip(-slope, *_STARTING_ETAS))

    rescaled = likelihood.x * (likelihood.hours / form.reference_hours) ** eta
    loc, scale, shape = GEVFamily().starting_values(rescaled)
    shape = form.fixed.get("shape", shape)
    # The support is scale + shape (x - loc) > 0.
    least_scale = np.max(shape * (loc - rescaled))
    return Parameters(loc, max(scale, _SUPPORT_MARGIN * least_scale), shape, eta, offset=0.0)


def _maximise(likelihood: DurationLikelihood, start: Parameters) -> np.ndarray | None:
    """Return the local maximum that is reached from ``start``, or None if there is none.

    The search lets the offset be negative, so that it can start from zero.
    """
    form = likelihood.form
    shortest = likelihood.hours.min()
    # The optimiser works on params / units, in which a change of 1 is substantial for each.
    units = form.vector(Parameters(start.scale, start.scale, shape=1, eta=1, offset=shortest))
    bounds = form.bounds
    if "offset" in form.names:
        bounds[0, form.names.index("offset")] = -shortest  # keeps duration + offset positive

    # The optimiser solves a batch of problems along the first axis. Here the batch has only one.
    def objective(_: np.ndarray, points: np.ndarray) -> Expansion:
        params = points[0] * units
        derivatives = likelihood.derivatives(params)
        gradient = derivatives.scores.sum(axis=0) * units
        hessian = derivatives.hessian * np.outer(units, units)
        return Expansion(np.array([likelihood(params)]), gradient[None], hessian[None])

    maxima = optimiser.maximise(objective, form.vector(start)[None] / units, bounds / units)
    if not maxima.converged[0]:
        return None
    return maxima.params[0] * units
