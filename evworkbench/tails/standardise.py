"""The change of units under which the search for a tail's maximum is the same for any data.

The values are centred and scaled by their quantiles, and the columns of each design matrix are
replaced by orthogonal ones with a mean square of 1.
"""

from dataclasses import dataclass

import numpy as np

from evworkbench.tails.sample import EVENT, Sample


@dataclass(frozen=True, eq=False)
class Standardised:
    """A batch of samples in standard units, and the affine map back to the original coefficients.

    For sample i, the original coefficients are ``basis @ (offset[i] + units[i] * coefficients)``.

    Attributes
    ----------
    sample : Sample
        The standardised samples. The first column of each design matrix is 1.
    basis, inverse_basis : ndarray
        The map from the coefficients of the orthogonal columns to those of the original columns,
        and its inverse.
    offset, units : ndarray
        The effect of centring and scaling the values, with a row for each sample.
    log_jacobian : ndarray
        What that scaling adds to the log-likelihood of each sample.
    """

    sample: Sample
    basis: np.ndarray
    inverse_basis: np.ndarray
    offset: np.ndarray
    units: np.ndarray
    log_jacobian: np.ndarray

    @staticmethod
    def of(sample: Sample) -> "Standardised":
        """Standardise a batch of samples, whose design matrices each begin with a constant."""
        n_loc = sample.scale_index
        sample, inverse_basis = _with_orthogonal_designs(sample)
        x = sample.x
        offset = np.zeros((len(x), sample.n_coefficients))
        units = np.ones(offset.shape)
        if n_loc > 1 and not sample.has_only_events:
            # The seasonal cycle of a point process's threshold can dwarf the scale of its tail. So
            # it is removed by least squares, which for orthogonal columns is this product.
            offset[:, :n_loc] = x @ sample.loc_design / sample.kind.size
            x = x - offset[:, :n_loc] @ sample.loc_design.T

        is_event = sample.kind == EVENT
        centre, spread = _centre_and_spread(x.compress(is_event, axis=1), has_loc=n_loc > 0)
        log_spread = np.log(spread)
        offset[:, 0] += centre
        offset[:, sample.scale_index] = log_spread
        units[:, :n_loc] = spread[:, None]
        return Standardised(
            sample=sample._replace(x=(x - centre[:, None]) / spread[:, None]),
            basis=np.linalg.inv(inverse_basis),
            inverse_basis=inverse_basis,
            offset=offset,
            units=units,
            log_jacobian=log_spread * (sample.weight @ is_event),
        )

    def original_coefficients(self, coefficients: np.ndarray) -> np.ndarray:
        """Convert a row of coefficients for each sample."""
        return (self.offset + self.units * coefficients) @ self.basis.T

    def original_hessian(self, hessian: np.ndarray) -> np.ndarray:
        """Convert the Hessian of each sample. A fixed shape, which comes last, may be absent."""
        size = hessian.shape[-1]
        jacobian = self.inverse_basis[:size, :size] / self.units[:, :size, None]
        return jacobian.swapaxes(1, 2) @ hessian @ jacobian


def _centre_and_spread(events: np.ndarray, *, has_loc: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the median and interquartile range of each row; for excesses, 0 and the median."""
    ordered = np.sort(events)
    n = ordered.shape[1]
    median = ordered[:, n // 2]
    if not has_loc:
        return np.zeros(len(ordered)), median
    interquartile_range = ordered[:, 3 * n // 4] - ordered[:, n // 4]
    full_range = ordered[:, -1] - ordered[:, 0]
    return median, np.where(interquartile_range > 0, interquartile_range, full_range)


def _with_orthogonal_designs(sample: Sample) -> tuple[Sample, np.ndarray]:
    """Return the sample with orthogonal designs, and the map from old coefficients to new ones."""
    loc = slice(sample.scale_index)
    scale = slice(sample.scale_index, sample.shape_index)
    shape = slice(sample.shape_index, None)
    shape_design = np.concatenate((np.ones((sample.kind.size, 1)), sample.shape_design), axis=1)

    factor = np.zeros((sample.n_coefficients, sample.n_coefficients))
    loc_design, factor[loc, loc] = _orthogonalise(sample.loc_design)
    scale_design, factor[scale, scale] = _orthogonalise(sample.scale_design)
    shape_design, factor[shape, shape] = _orthogonalise(shape_design)
    orthogonal = sample._replace(
        loc_design=loc_design, scale_design=scale_design, shape_design=shape_design[:, 1:]
    )
    return orthogonal, factor


def _orthogonalise(design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the QR factors of a design matrix, scaled so that the first column of Q is 1."""
    n_columns = design.shape[1]
    if n_columns < 2:  # an intercept, which is -1 for the location of a lower tail
        return np.abs(design), design[:n_columns]
    q, r = np.linalg.qr(design)
    return q / q[0, 0], r * q[0, 0]
