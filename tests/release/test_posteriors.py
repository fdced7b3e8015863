"""A posterior that a release stored opens, and gives the answers that it gave then."""

from importlib.util import find_spec

import pytest

import evworkbench as ev
from tests.release import pins, posteriors

pytestmark = pytest.mark.skipif(
    not (find_spec("arviz") and find_spec("h5netcdf")), reason="needs the bayes extra"
)

STORED = sorted(pins.HERE.glob("v*/posteriors/*.nc"))
STORED_WHOLE = [path for path in STORED if path.stem in posteriors.STORED_WHOLE - {"pool"}]


def label(path):
    return f"{path.parents[1].name}-{path.stem}"


@pytest.mark.parametrize("path", STORED, ids=label)
def test_a_stored_posterior_gives_the_same_answers(path):
    pinned = pins.read(path.with_suffix(".json"))
    at = pinned.pop("at")
    draws = posteriors.opened(path)
    current = {name: posteriors.QUERIES[name](draws, at) for name in pinned}
    pins.assert_unchanged(pinned, current)
    assert "Posterior" in str(ev.bayes.summary(draws))


@pytest.mark.parametrize("path", STORED_WHOLE, ids=label)
def test_the_stored_priors_can_be_plotted(path):
    ax = ev.bayes.plot_prior_posterior(posteriors.opened(path), "shape")
    assert ax.has_data()
