"""Linear quantile regression, for a threshold that moves with covariates."""

import numpy as np
from scipy import special

_MAX_ITERATIONS = 50
_TOLERANCE = 1e-6  # of the decrease in the loss


def quantile_regression(values: np.ndarray, design: np.ndarray, quantile: float) -> np.ndarray:
    """The coefficients of a quantile of the values, for a design matrix with an intercept.

    The check function of Koenker and Bassett (1978) is smoothed with a logistic kernel of
    bandwidth h, so that Newton's method applies. With u = (fitted - value) / h, the loss is

        sum(log(1 + exp(u)) - quantile * u).

    This takes a few iterations, where iteratively reweighted least squares takes hundreds at a
    high quantile. The intercept is then shifted to leave the right proportion of values below.
    """
    # The fit is in an orthonormal basis, so that the units of the regressors do not matter.
    basis, triangle = np.linalg.qr(design)

    # Start from the least-squares fit, shifted to the quantile of its residuals.
    fitted = basis @ (basis.T @ values)
    margin = min(quantile, 1 - quantile) / 2
    probabilities = [quantile - margin, quantile, quantile + margin]
    lower, middle, upper = np.quantile(values - fitted, probabilities)
    fitted += middle
    # The kernel is narrow beside the spread of the residuals around the quantile.
    bandwidth = (upper - lower) / 8
    if bandwidth == 0:  # the residuals are tied around the quantile
        bandwidth = float(np.std(values)) / 100

    def smoothed_loss(fitted: np.ndarray) -> float:
        excess = fitted - values
        terms = np.logaddexp(0, excess / bandwidth) - quantile * excess / bandwidth
        return float(np.sum(terms))

    loss = smoothed_loss(fitted)
    for _ in range(_MAX_ITERATIONS):
        below = special.expit((fitted - values) / bandwidth)  # a smooth indicator
        weights = below * (1 - below) + 1e-9  # which keeps the Hessian invertible
        hessian = basis.T * weights @ basis
        descent = basis.T @ (quantile - below)
        step = bandwidth * basis @ np.linalg.solve(hessian, descent)

        new_loss = smoothed_loss(fitted + step)
        while new_loss > loss + 1e-9:
            step /= 2
            new_loss = smoothed_loss(fitted + step)
        fitted = fitted + step
        if loss - new_loss < _TOLERANCE:
            break
        loss = new_loss

    fitted += np.quantile(values - fitted, quantile)
    return np.linalg.solve(triangle, basis.T @ fitted)
