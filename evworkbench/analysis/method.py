"""The choice of the method of estimation for a classical fit."""

from typing import NamedTuple

import numpy as np

from evworkbench.analysis.choices import Choice, Fit
from evworkbench.analysis.settings import Settings
from evworkbench.errors import FitError
from evworkbench.messages import Diagnostic
from evworkbench.models.block_maxima import BlockMaxima
from evworkbench.models.peaks_over_threshold import PeaksOverThreshold
from evworkbench.models.point_process import PointProcess

# Maximum likelihood has its usual asymptotic properties only above this shape (Coles 2001, 3.3.2).
_MIN_REGULAR_SHAPE = -0.5


class MethodFit(NamedTuple):
    """A fit, the choice of its method, and any warning about that choice."""

    fit: Fit
    method: Choice
    warnings: tuple[Diagnostic, ...] = ()


def fit_model(
    model: BlockMaxima | PeaksOverThreshold | PointProcess, settings: Settings
) -> MethodFit:
    """Fit a model by the method that the settings name, or else by one that suits it.

    The default is maximum likelihood, with a penalty on the shape where that is not regular.
    """
    if settings.method is not None:
        return MethodFit(model.fit(method=settings.method), Choice.given(settings.method))

    mle = model.fit()
    if settings.shape is not None:
        return MethodFit(mle, Choice("mle", "Maximum likelihood."))
    tail = mle.tail_fit
    shape = tail.params[tail.likelihood.form.names.index("shape")]
    has_covariance = np.isfinite(tail.bse).all()
    if has_covariance and shape > _MIN_REGULAR_SHAPE:
        return MethodFit(mle, Choice("mle", "Maximum likelihood."))

    penalized = model.fit(method="penalized")
    if has_covariance and penalized.tail_fit.penalty_rejected:
        reason = "Maximum likelihood: the data reject the penalised fit."
        return MethodFit(mle, Choice("mle", reason))
    if np.isnan(penalized.tail_fit.bse).any():
        raise FitError(
            f"No regular fit exists to the {penalized.tail_fit.likelihood.noun}, even with a "
            "penalty, because too many of them are tied. Use less rounded data, or a longer record."
        )
    reason = (
        f"Maximum likelihood is not regular here (it gives the shape {shape:.2f}), so a penalty "
        "holds the shape within -0.5 and 0.5. The levels depend on that penalty."
    )
    warnings = (Diagnostic("penalty_used", reason, mle_shape=float(shape)),)
    penalized.warnings += warnings  # for users who take the fit out of the analysis
    return MethodFit(penalized, Choice("penalized", reason), warnings)
