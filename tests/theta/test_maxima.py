"""The semiparametric maxima estimators, against exdex, literal_estimate formulas and simulation."""

import math
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.integrate import quad

import evworkbench as ev
from evworkbench.theta.maxima import variance as maxima_variance
from tests.theta.codes import codes

SERIES = {
    "newlyn": ev.datasets.newlyn(),
    "sp500": ev.datasets.sp500(),
    "sp500_losses": -ev.datasets.sp500(),
    "dax": ev.datasets.dax(),
}


def test_every_case_of_exdex(reference):
    for row in pd.read_csv(reference / "maxima.csv").itertuples():
        fit = ev.SemiparametricMaxima(
            SERIES[row.data],
            row.block_size,
            estimator=row.estimator,
            blocks=row.blocks,
            bias=row.bias,
        ).fit()
        assert fit.theta == pytest.approx(row.theta, abs=1e-9), row
        assert fit.se == pytest.approx(row.se, abs=1e-9, nan_ok=True), row
        if not math.isnan(row.profile_lower):
            limits = [row.profile_lower, row.profile_upper]
            assert fit.conf_int()[0] == pytest.approx(limits, abs=5e-4), row


@pytest.mark.parametrize(
    ("name", "size", "blocks", "estimator", "printed"),
    [
        ("newlyn", 20, "sliding", "northrop", (0.2392, 0.01990, 0.003317)),
        ("newlyn", 20, "sliding", "bb", (0.3078, 0.01642, 0.003026)),
        ("newlyn", 20, "sliding", "bb_shifted", (0.2578, 0.01642, 0.05303)),
        ("newlyn", 20, "disjoint", "northrop", (0.2350, 0.02222, 0.003726)),
        ("newlyn", 20, "disjoint", "bb", (0.3042, 0.02101, 0.003571)),
        ("newlyn", 20, "disjoint", "bb_shifted", (0.2542, 0.02101, 0.05357)),
        ("sp500", 225, "sliding", "northrop", (0.2454, 0.04075, 0.01451)),
        ("sp500", 225, "sliding", "bb", (0.2497, 0.04069, 0.01452)),
        ("sp500", 225, "sliding", "bb_shifted", (0.2453, 0.04069, 0.01897)),
        ("sp500", 225, "disjoint", "northrop", (0.2402, 0.04150, 0.01472)),
        ("sp500", 225, "disjoint", "bb", (0.2446, 0.04152, 0.01475)),
        ("sp500", 225, "disjoint", "bb_shifted", (0.2401, 0.04152, 0.01920)),
    ],
)
def test_tables_of_the_exdex_vignette(name, size, blocks, estimator, printed):
    fit = ev.SemiparametricMaxima(SERIES[name], size, estimator=estimator, blocks=blocks).fit()
    assert tuple(float(f"{x:.4g}") for x in (fit.theta, fit.se, fit.bias_adjustment)) == printed


def literal_sigma2(blocks, northrop):
    """The variance of the B_j, from the whole k x k table."""
    k, b = blocks.shape
    m = blocks.size
    maxima = blocks.max(axis=1)
    below = (blocks[None] <= maxima[:, None, None]).sum(axis=2)  # [i, j]
    cdf = below.sum(axis=1) / m
    if not northrop:
        return np.var(b * (1 - cdf) + (b - below).sum(axis=0) / k)
    without = (below.sum(axis=1, keepdims=True) - below) / (m - b)
    without[without == 0] = 1 / (m - b + k)
    return np.var(-b * np.log(cdf) - (k - 1) * (-b * np.log(without)).mean(axis=0))


def literal_estimate(segments, b, northrop, sliding):
    """Theta without bias reduction, and its variance."""
    segments = [s if sliding else s[len(s) % b :] for s in segments if len(s) >= b]
    values = np.concatenate(segments)
    stride = 1 if sliding else b
    maxima = [s[i : i + b].max() for s in segments for i in range(0, len(s) - b + 1, stride)]
    cdf = np.array([np.mean(values <= top) for top in maxima])
    assume(cdf.min() < 1)
    theta = 1 / np.mean(-b * np.log(cdf) if northrop else b * (1 - cdf))
    k = sum(len(s) // b for s in segments)
    placements = max(len(s) % b for s in segments) + 1
    assume(k > 1)
    variances = []
    for place in range(placements):
        shifted = [s[int((place + 0.5) / placements * (len(s) % b + 1)) :] for s in segments]
        blocks = np.concatenate([s[: len(s) // b * b] for s in shifted]).reshape(k, b)
        variances.append(literal_sigma2(blocks, northrop))
    sigma2 = np.mean(variances)
    if sliding and len(segments) > 1:
        widths = [(len(s) - b + 1) / b for s in segments]
        pairs = [
            2 * quad(lambda h, w=w: (w - h) * (1 - h) / (1 + h), 0, min(w, 1))[0] for w in widths
        ]
        known = sum(pairs) / sum(widths) ** 2 / theta**2
        return theta, theta**4 * (known + (sigma2 - theta**-2) * b / len(values))
    if sliding:
        sigma2 -= (3 - 4 * np.log(2)) / theta**2
    return theta, theta**4 * sigma2 / k


@pytest.mark.parametrize("estimator", ["northrop", "bb"])
@pytest.mark.parametrize("blocks", ["sliding", "disjoint"])
@given(
    seed=st.integers(0, 10**6),
    lengths=st.lists(st.integers(1, 70), min_size=1, max_size=3),
    b=st.integers(2, 9),
    levels=st.sampled_from([3, 8, 30, 10**6]),
    rising=st.booleans(),
)
def test_fast_variance_is_the_literal_one(estimator, blocks, seed, lengths, b, levels, rising):
    assume(max(lengths) >= b)
    rng = np.random.default_rng(seed)
    segments = [rng.integers(0, levels, length).astype(float) for length in lengths]
    segments = [np.sort(s) for s in segments] if rising else segments
    theta, variance = literal_estimate(segments, b, estimator == "northrop", blocks == "sliding")
    data = np.concatenate([np.append(s, np.nan) for s in segments])
    fit = ev.SemiparametricMaxima(data, b, estimator=estimator, blocks=blocks, bias="none").fit()
    assert fit.unclipped_theta == pytest.approx(theta, rel=1e-10)
    assert np.nan_to_num(fit.se**2) == pytest.approx(max(variance, 0), rel=1e-7, abs=1e-9)


def test_spaced_placements_represent_all(monkeypatch):
    x = ev.processes.ARMAX(0.5).sample(200_399, rng=1)
    monkeypatch.setattr(maxima_variance, "_MAX_VISITS", 10**12)
    every = ev.SemiparametricMaxima(x, 400).fit()
    monkeypatch.setattr(maxima_variance, "_MAX_VISITS", 0)
    fewest = ev.SemiparametricMaxima(x, 400).fit()
    assert fewest.se != every.se
    assert fewest.se == pytest.approx(every.se, rel=0.02)


def test_a_million_values_need_linear_memory():
    x = ev.processes.ARMAX(0.5).sample(1_000_000, rng=1)
    ev.SemiparametricMaxima(x[:1000], 10).fit()
    tracemalloc.start()
    fit = ev.SemiparametricMaxima(x, 101).fit()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6 * x.nbytes
    assert abs(fit.theta - 0.5) < 4 * fit.se


@pytest.mark.parametrize("length", [64, 100, 200])
def test_se_matches_the_standard_deviation_on_short_stretches(length):
    process = ev.processes.ARMAX(0.5)
    fits = [
        ev.SemiparametricMaxima(process.sample(100 * length, rng=i).reshape(100, -1).T, 60).fit()
        for i in range(300)
    ]
    ratio = np.mean([fit.se for fit in fits]) / np.std([fit.theta for fit in fits])
    assert ratio == pytest.approx(1, abs=0.15)


def test_adjusted_deviance_has_its_closed_form():
    fit = ev.SemiparametricMaxima(SERIES["newlyn"], 20).fit()
    r = 0.3 / fit.theta
    deviance = 2 * (fit.llf - fit.adjusted_loglike(0.3))
    assert deviance == pytest.approx(2 * (fit.theta / fit.se) ** 2 * (r - 1 - np.log(r)))


def test_interval_ends_at_one_and_the_unclipped_value_is_kept():
    fits = [
        ev.SemiparametricMaxima(np.random.default_rng(i).random(2000), 20).fit() for i in range(9)
    ]
    fit = max(fits, key=lambda fit: fit.unclipped_theta)
    assert fit.unclipped_theta > fit.theta == 1
    assert 0.8 < fit.conf_int()[0, 0] < fit.conf_int()[0, 1] == 1
    assert fit.conf_int(method="wald")[0, 1] == 1


def test_a_variance_that_is_not_positive_gives_a_warning_and_no_interval():
    fit = ev.SemiparametricMaxima(SERIES["newlyn"], 3).fit()
    assert np.isnan(fit.conf_int()).all()
    assert "no_theta_variance" in codes(pickle.loads(pickle.dumps(fit)).warnings)
    assert "Warning" in str(fit.summary())


def test_lower_tail_is_the_upper_tail_of_the_negated_series():
    lower = ev.SemiparametricMaxima(SERIES["sp500"], 225, tail="lower").fit()
    assert lower.theta == ev.SemiparametricMaxima(SERIES["sp500_losses"], 225).fit().theta


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (np.arange(50.0), {"block_size": 60}, "too long"),
        (np.arange(50.0), {"block_size": 2.5}, "whole number"),
        (np.arange(50.0), {"bias": "BB3"}, "'full'"),
        ([0, 1] * 50, {"block_size": 5}, "tied"),
    ],
)
def test_bad_input(data, options, cause):
    with pytest.raises(ev.InputError, match=cause):
        ev.SemiparametricMaxima(data, **options)


def test_the_effect_of_rounding_is_measured_and_warned_of():
    x = np.log(ev.processes.ARMAX(0.5).sample(50_000, rng=1))
    exact, rounded = (ev.SemiparametricMaxima(y, 50).fit() for y in (x, np.round(2 * x)))
    assert not exact.warnings
    assert codes(rounded.warnings) == ["ties_bias_theta"]
    assert rounded.model._estimate.tie_bias == pytest.approx(rounded.theta - exact.theta, rel=0.3)


def test_cfg_warns_of_rounding_too():
    x = 2 * np.log(ev.processes.ARMAX(0.5).sample(8000, rng=1))
    assert not ev.extremal_index(x, "cfg").warnings
    assert codes(ev.extremal_index(x.round(), "cfg").warnings) == ["ties_bias_theta"]
