import dataclasses
import pickle

import numpy as np
import pytest
from arch.univariate import GARCH as ArchGARCH
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import evworkbench as ev
from evworkbench.simulation.processes import (
    ARCH,
    ARMAX,
    GARCH,
    CauchyAR,
    ClaytonMarkov,
    DoublyStochastic,
    LogisticMarkov,
    MovingMaxima,
    SquaredARCH,
    UniformAR,
)

KNOWN_MARGIN = [
    ARMAX(0.75),
    MovingMaxima([[2, 1, 3], [0, 4, 1]]),
    CauchyAR(-0.6),
    CauchyAR(0.7),
    UniformAR(3),
    LogisticMarkov(0.5),
    ClaytonMarkov(1.06),
    DoublyStochastic(0.9, 0.7),
]
ALL = [*KNOWN_MARGIN, ARCH(0.7), SquaredARCH(0.9), GARCH(0.25, 0.7)]


@pytest.mark.parametrize("process", ALL, ids=repr)
def test_seeded_frozen_and_picklable(process):
    copy = pickle.loads(pickle.dumps(process))
    assert copy == process and hash(copy) == hash(process)
    assert np.array_equal(copy.sample(50, rng=1), process.sample(50, rng=np.random.default_rng(1)))
    assert not np.array_equal(process.sample(50, rng=1), process.sample(50, rng=2))
    assert process.sample(1).shape == (1,)
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(process, dataclasses.fields(process)[0].name, 0.1)


@pytest.mark.parametrize("process", ALL, ids=repr)
def test_first_value_is_distributed_as_a_late_one(process):
    rng = np.random.default_rng(0)
    paths = np.array([process.sample(60, rng=rng) for _ in range(2000)])
    for early in (0, 1):
        assert stats.ks_2samp(paths[:, early], paths[:, -1], method="asymp").pvalue > 1e-3


@pytest.mark.parametrize("process", KNOWN_MARGIN, ids=repr)
def test_marginal_quantile(process):
    p = np.array([0.5, 0.1, 0.01])
    x = process.sample(1_000_000, rng=0)
    assert (x[:, None] > process.marginal_quantile(p)).mean(axis=0) == pytest.approx(p, rel=0.12)
    assert isinstance(process.marginal_quantile(0.1), float)


@pytest.mark.parametrize("process", ALL, ids=repr)
def test_theta_is_the_fraction_of_exceedances_that_end_a_cluster(process):
    x = process.sample(2_000_000, rng=0)
    times = np.diff(np.flatnonzero(x > np.quantile(x, 0.999)))
    # A new cluster starts within the 40 steps by chance, at the rate theta / 1000.
    expected = process.theta * np.exp(-40 * process.theta / 1000)
    assert np.mean(times > 40) == pytest.approx(expected, abs=0.04)


def test_theta_against_the_values_the_papers_quote():
    quoted = [0.25, 0.5, 0.75, 1, 0.422, 0.46, 0.727, 0.997, 0.571, 0.721, 0.835, 0.999]
    quoted += [0.2, 0.4, 0.6, 0.8, 0.95]
    assert [p.theta for p in ev.processes.berghaus_buecher()] == pytest.approx(quoted, abs=0.01)
    quoted = [0.5, 0.75, 0.64, 0.5, 0.328, 0.447]
    assert [p.theta for p in ev.processes.ferreira()] == pytest.approx(quoted, abs=0.001)
    assert (ARMAX(0.5).theta_source, ARCH(0.5).theta_source) == ("exact", "numerical")


@pytest.mark.parametrize(
    ("process", "probability_positive"), [(SquaredARCH(0.99), 1), (ARCH(0.99), 0.5)]
)
def test_arch_theta_against_a_simulated_tail_chain(process, probability_positive):
    # Close enough to tell our 0.413 and 0.565 from the quoted 0.422 and 0.571.
    kappa = 1.0138428
    rng = np.random.default_rng(0)
    assert stats.chi2(1).expect(lambda z: (0.99 * z) ** kappa) == pytest.approx(1)
    walk = np.ones(400_000)
    maximum = np.zeros(400_000)
    for _ in range(40):
        walk *= 0.99 * rng.standard_normal(len(walk)) ** 2
        maximum = np.maximum(maximum, walk * (rng.random(len(walk)) < probability_positive))
    assert np.mean(np.maximum(1 - maximum**kappa, 0)) == pytest.approx(process.theta, abs=0.002)


@pytest.mark.parametrize("alpha", [0.1, 0.99, 2.0])
def test_garch_integral_equation_agrees_with_the_arch_formula(alpha):
    assert GARCH(alpha, 0).theta == pytest.approx(ARCH(alpha).theta, abs=5e-4)


def test_garch_follows_the_recursion_of_the_arch_package():
    class Recorder:
        def standard_normal(self, size):
            self.z = np.random.default_rng(0).standard_normal(size)
            return self.z.copy()

    rng = Recorder()
    ours = GARCH(0.25, 0.7).draw(100, rng)
    theirs = ArchGARCH().simulate([1e-6, 0.25, 0.7], 100, lambda _: rng.z, burn=len(rng.z) - 100)
    assert ours == pytest.approx(theirs[0], rel=1e-9)


def test_markov_pairs_have_their_copulas():
    x = LogisticMarkov(0.4).sample(400_000, rng=0)
    u = 1 - ClaytonMarkov(1.9).sample(400_000, rng=0)
    for a, b in [(0.2, 0.7), (0.9, 0.5), (0.1, 0.1)]:
        logistic = np.exp(-((np.exp(-a / 0.4) + np.exp(-b / 0.4)) ** 0.4))
        assert np.mean((x[:-1] <= a) & (x[1:] <= b)) == pytest.approx(logistic, abs=0.006)
        clayton = (a**-1.9 + b**-1.9 - 1) ** (-1 / 1.9)
        assert np.mean((u[:-1] <= a) & (u[1:] <= b)) == pytest.approx(clayton, abs=0.006)


def test_example_3_1_of_ferreira_and_ferreira():
    x = MovingMaxima([2 / 6, 1 / 6, 3 / 6])
    w = MovingMaxima([1 / 6, 3 / 6, 2 / 6])
    assert (x.smallest_k, w.smallest_k) == (3, 2)
    assert x.theta == w.theta == pytest.approx(0.5)
    assert MovingMaxima([[0, 1], [1, 0]]).smallest_k == 1


@given(st.lists(st.integers(0, 4), min_size=1, max_size=7).filter(any))
def test_smallest_k_is_the_longest_step_between_exceedances_of_one_shock(weights):
    steps = [np.diff(np.flatnonzero(np.array(weights) > level)) for level in range(4)]
    assert MovingMaxima(weights).smallest_k == 1 + np.concatenate(steps).max(initial=0)


@pytest.mark.parametrize("per_year", [1, 2, 12])
@pytest.mark.parametrize("process", [ARMAX(0.75), MovingMaxima([[2, 0, 0, 3], [0, 4, 1, 0]])])
def test_return_level_is_a_quantile_of_yearly_maxima(process, per_year):
    maxima = process.sample(200_000 * per_year, rng=0).reshape(-1, per_year).max(axis=1)
    exceeded = (maxima[:, None] > process.return_level([2, 10], per_year)).mean(axis=0)
    assert exceeded == pytest.approx([0.5, 0.1], rel=0.04)


@pytest.mark.parametrize("blocks", ["disjoint", "sliding"])
@pytest.mark.parametrize("alpha", [0.25, 0.75])
def test_maxima_estimator_has_the_asymptotic_variance(alpha, blocks):
    process = ARMAX(alpha)
    n_blocks = 100
    block_size = 200
    fits = [
        ev.SemiparametricMaxima(
            process.sample(n_blocks * block_size, rng=run),
            block_size=block_size,
            estimator="bb",
            blocks=blocks,
        ).fit()
        for run in range(400)
    ]
    variance = process.asymptotic_variance(blocks)
    assert n_blocks * np.var([fit.theta for fit in fits]) == pytest.approx(variance, rel=0.22)
    assert n_blocks * np.mean([fit.se**2 for fit in fits]) == pytest.approx(variance, rel=0.15)


def test_independent_variances_are_those_of_example_3_3():
    assert ARMAX(0).asymptotic_variance("disjoint") == 0.5
    assert ARMAX(0).asymptotic_variance() == pytest.approx(0.2726, abs=5e-5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ARMAX(1), r"ARMAX's alpha must lie in \[0, 1\)"),
        (lambda: ARMAX("0.5"), "finite number"),
        (lambda: ARCH(4), "explodes"),
        (lambda: GARCH(0.5, 0.9), "explodes"),
        (lambda: GARCH(1e-8, 0.9999999), "steps to become stationary"),
        (lambda: UniformAR(1), "at least 2"),
        (lambda: MovingMaxima([1, -1]), "none negative"),
        (lambda: MovingMaxima([]), "above zero"),
        (lambda: MovingMaxima([[1, 2], [1]]), "finite number"),
        (lambda: ARMAX(0.5).sample(0), "n must"),
        (lambda: ARMAX(0.5).sample(5, rng=-1), "rng must"),
        (lambda: ARMAX(0.5).marginal_quantile([0.1, 1]), "between 0 and 1"),
        (lambda: ARMAX(0.5).return_level(1, 365), "above 1 year"),
        (lambda: ARMAX(0.5).return_level(10, 0.5), "per_year"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ev.InputError, match=message):
        make()
