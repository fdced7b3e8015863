"""A high quantile of a series as a function of covariates."""

import numpy as np
from scipy import special

_STEPS = 50


def quantile_regression(values: np.ndarray, design: np.ndarray, quantile: float) -> np.ndarray:
    """The coefficients. The first regressor is constant, and leaves the right share below.

    Koenker and Bassett's check function is smoothed by a logistic kernel, so that Newton's method
    applies. It takes a few steps, where reweighting takes hundreds at a high quantile.
    """
    basis, back = np.linalg.qr(design)
    fitted = basis @ (basis.T @ values)
    near = min(quantile, 1 - quantile) / 2
    low, middle, high = np.quantile(values - fitted, [quantile - near, quantile, quantile + near])
    width = (high - low) / 8 or float(np.std(values)) / 100
    fitted += middle

    def loss(fitted: np.ndarray) -> float:
        return float(
            np.sum(
                np.logaddexp(0, (fitted - values) / width) - quantile * (fitted - values) / width
            )
        )

    height = loss(fitted)
    for _ in range(_STEPS):
        below = special.expit((fitted - values) / width)
        curvature = basis.T * (below * (1 - below) + 1e-9) @ basis
        step = width * basis @ np.linalg.solve(curvature, basis.T @ (quantile - below))
        while (reached := loss(fitted + step)) > height + 1e-9:
            step /= 2
        fitted, height, gain = fitted + step, reached, height - reached
        if gain < 1e-6:
            break
    fitted += np.quantile(values - fitted, quantile)
    return np.linalg.solve(back, basis.T @ fitted)
