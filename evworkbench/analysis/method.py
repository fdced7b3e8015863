"""The choice of the method of estimation for a classical fit."""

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


def fit_model(
    model: BlockMaxima | PeaksOverThreshold | PointProcess, settings: Settings
) -> tuple[Fit, Choice]:
    """Fit a model, and return the fit with the choice of its method.

    Unless the user named a method, it is maximum likelihood where that is regular, and otherwise
    maximum likelihood with a penalty on the shape.
    """
    if settings.method is not None:
        return model.fit(method=settings.method), Choice.given(settings.method)

    mle = model.fit()
    if settings.shape is not None:
        return mle, Choice("mle", "Maximum likelihood.")
    shape = mle.params[mle.param_names.index("shape")]
    has_covariance = np.isfinite(mle.tail_fit.bse).all()
    if has_covariance and shape > _MIN_REGULAR_SHAPE:
        return mle, Choice("mle", "Maximum likelihood.")

    penalized = model.fit(method="penalized")
    if has_covariance and penalized.tail_fit.penalty_rejected:
        return mle, Choice("mle", "Maximum likelihood: the data reject the penalised fit.")
    if np.isnan(penalized.tail_fit.bse).any():
        raise FitError(
            f"No regular fit exists to the {penalized.tail_fit.likelihood.noun}, even with a "
            "penalty, because too many of them are tied. Use less rounded data, or a longer record."
        )
    reason = (
        f"Maximum likelihood is not regular here (it gives the shape {shape:.2f}), so a penalty "
        "holds the shape within -0.5 and 0.5. The levels depend on that penalty."
    )
    # The fit carries the warning itself, since users can take it out of the analysis.
    penalized.warnings += (Diagnostic("penalty_used", reason, mle_shape=float(shape)),)
    return penalized, Choice("penalized", reason)
