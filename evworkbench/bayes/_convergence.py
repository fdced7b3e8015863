"""The diagnostics of a sampler, and the warnings that they give.

References
----------
Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Buerkner, P.-C. (2021). Rank-normalization,
folding, and localization: an improved R-hat for assessing convergence of MCMC. Bayesian Analysis
16, 667-718.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from evworkbench.messages import Diagnostic

# The limits that Vehtari et al. recommend for four chains.
_MAX_R_HAT = 1.01
_MIN_ESS = 400


class Convergence(NamedTuple):
    """The worst value of each diagnostic. The names of the fields are those of stored attributes.

    Attributes
    ----------
    r_hat : float
        The greatest rank-normalised R-hat, or NaN for a single chain.
    ess_bulk, ess_tail : float
        The least effective sample size for the centre, and for the 5% and 95% quantiles.
    divergences : int
        The number of divergent transitions.
    """

    r_hat: float
    ess_bulk: float
    ess_tail: float
    divergences: int

    @staticmethod
    def of_draws(draws: Any, variables: Iterable[str]) -> "Convergence":
        """Compute the diagnostics over every element of these variables that is not constant."""
        import arviz as az

        traces = []  # each of shape (chains, draws)
        for name in variables:
            values = draws.posterior[name].to_numpy().astype(float)
            traces += [values[:, :, *element] for element in np.ndindex(values.shape[2:])]
        varying = [trace for trace in traces if np.ptp(trace)]
        if varying:
            traces = varying

        r_hat = np.nan
        with np.errstate(all="ignore"):
            if draws.posterior.sizes["chain"] > 1:
                r_hat = np.max([az.rhat(trace) for trace in traces])
            bulk = [az.ess(trace, method="bulk") for trace in traces]
            tail = [az.ess(trace, method="tail", prob=(0.05, 0.95)) for trace in traces]
        diverging = getattr(draws, "sample_stats", {}).get("diverging", 0)
        return Convergence(
            r_hat=float(r_hat),
            ess_bulk=float(np.min(bulk)),
            ess_tail=float(np.min(tail)),
            divergences=int(np.sum(diverging)),
        )

    @staticmethod
    def from_attrs(attrs: Mapping[str, Any]) -> "Convergence":
        """Read the diagnostics that are stored with the draws."""
        return Convergence(*(attrs[name] for name in Convergence._fields))

    @property
    def warnings(self) -> list[Diagnostic]:
        """A warning for each diagnostic that is beyond its limit."""
        warnings = []
        if self.divergences:
            text = (
                f"{self.divergences} draw(s) ended in a divergence, so part of the posterior may "
                "be missed. Raise target_accept (to 0.99, say), or give the shape a tighter prior."
            )
            warnings.append(Diagnostic("divergences", text, count=int(self.divergences)))

        if np.isnan(self.r_hat):
            text = "R-hat cannot be computed. Use two or more chains, and more draws."
            warnings.append(Diagnostic("no_r_hat", text))
        elif self.r_hat >= _MAX_R_HAT:
            text = (
                f"R-hat reaches {self.r_hat:.3f}, and should be below {_MAX_R_HAT}: the chains "
                "disagree. Increase tune and draws."
            )
            warnings.append(Diagnostic("high_r_hat", text, r_hat=float(self.r_hat)))

        ess = float(np.minimum(self.ess_bulk, self.ess_tail))
        if np.isnan(ess) or ess < _MIN_ESS:
            text = (
                f"The effective sample size falls to {ess:.0f}, and should be at least {_MIN_ESS}: "
                "the limits of intervals are noisy. Use more draws."
            )
            warnings.append(Diagnostic("low_effective_sample_size", text, ess=ess))
        return warnings
