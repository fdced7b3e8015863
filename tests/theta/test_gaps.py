"""The K-gaps and D-gaps models, against exdex, literal_loglike likelihoods and simulation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import stats

import evworkbench as ev
from tests.theta.codes import codes, issued_codes

MODELS = {"kgaps": ev.KGaps, "dgaps": ev.DGaps}
CRITICAL_DEVIANCE = stats.chi2.ppf(0.95, 1)


def assert_equals_exdex(row, data):
    options = {"censored": row.censored, "quiet_segments": False}
    fit = MODELS[row.model](data, row.threshold, row.run, **options).fit()
    assert (fit.theta, fit.se, fit.llf) == pytest.approx((row.theta, row.se, row.llf), abs=1e-6), (
        row
    )
    assert fit.conf_int()[0] == pytest.approx([row.profile_lower, row.profile_upper], abs=2e-4), row
    if not np.isnan(row.imt):
        assert fit.information_matrix_test().statistic == pytest.approx(row.imt, rel=1e-4), row


def test_exdex_on_bundled_data(reference):
    for row in pd.read_csv(reference / "gaps.csv").query("data != 'cheeseboro'").itertuples():
        data = getattr(ev.datasets, row.data)()
        assert_equals_exdex(row, data)


def test_exdex_on_stretches_with_gaps(reference, shared_data):
    data = pd.read_csv(shared_data / "cheeseboro.csv", index_col=0)
    for row in pd.read_csv(reference / "gaps.csv").query("data == 'cheeseboro'").itertuples():
        assert_equals_exdex(row, data)


def exceedance_rate(text):
    return text.count("1") / (len(text) - text.count("-"))


def literal_loglike(theta, text, run, model):
    """The log-likelihood of a series written as 0, 1 and - for a gap."""
    q = exceedance_rate(text)
    total = 0.0
    for segment in text.split("-"):
        quiet = [len(part) for part in segment.split("1")]
        times = [(t + 1, 2) for t in quiet[1:-1]]
        times += [(t, 1) for t in (quiet[0], quiet[-1]) if t > run and "1" in segment]
        for t, power in times:
            if t > run:
                total += power * np.log(theta) - theta * q * (t - run if model == "kgaps" else t)
            else:
                total += np.log(1 - theta * (1 if model == "kgaps" else np.exp(-theta * q * run)))
    return total


@pytest.mark.parametrize("model", MODELS)
@given(
    text=st.lists(st.sampled_from(["0", "000", "1", "11", "-"]), min_size=8, max_size=40).map(
        "".join
    ),
    run=st.integers(1, 6),
)
def test_likelihood_and_its_maximum_are_the_literal_ones(model, text, run):
    assume("0" in text and any(part.count("1") > 1 for part in text.split("-")))
    series = [np.nan if c == "-" else int(c) for c in text]
    fit = MODELS[model](series, 0.5, run, quiet_segments=False).fit()
    grid = np.linspace(0.001, 0.999, 400)
    assert fit.model.loglike([0.3]) == pytest.approx(literal_loglike(0.3, text, run, model))
    assert fit.llf >= literal_loglike(grid, text, run, model).max() - 1e-9


def test_one_cluster_gives_zero_and_a_one_sided_interval():
    fit = ev.KGaps([0] * 50 + [1] * 21 + [0] * 50, 0.5, censored=False).fit()
    assert "theta_on_boundary" in codes(fit.warnings)
    assert fit.theta == 0
    assert fit.conf_int()[0] == pytest.approx([0, 1 - np.exp(-CRITICAL_DEVIANCE / 2 / 20)])


@pytest.mark.parametrize("model", MODELS.values())
@pytest.mark.parametrize("cov_type", ["nonrobust", "expected", "sandwich"])
def test_no_cluster_gives_one_and_a_one_sided_interval(model, cov_type):
    fit = model(([1] + [0] * 9) * 30, 0.5).fit(cov_type=cov_type)
    assert "theta_on_boundary" in codes(fit.warnings)
    lower, upper = fit.conf_int()[0]
    assert fit.theta == upper == 1
    assert 2 * (fit.llf - fit.model.loglike([lower])) == pytest.approx(CRITICAL_DEVIANCE)


def test_the_information_test_is_undefined_on_the_boundary():
    fit = ev.KGaps(([1] + [0] * 9) * 30, 0.5).fit()
    with pytest.warns(ev.FitWarning) as caught:
        test = fit.information_matrix_test()
    assert np.isnan(test.statistic)
    assert issued_codes(caught) == ["information_test_undefined"]


def test_expected_information_has_its_closed_form():
    fit = ev.KGaps(ev.datasets.newlyn(), 0.3, 2, censored=False).fit(cov_type="expected")
    assert fit.se**-2 == pytest.approx(fit.nobs * (1 / (1 - fit.theta) + 2 / fit.theta))


@pytest.mark.parametrize("model", MODELS.values())
@pytest.mark.parametrize("groups", [None, np.arange(20_000) // 500])
def test_sandwich_se_matches_the_standard_deviation(model, groups):
    process = ev.processes.ARMAX(0.7)
    fits = [
        model(process.sample(20_000, rng=i), quantile=0.98).fit(cov_type="sandwich", groups=groups)
        for i in range(300)
    ]
    spread = np.std([fit.theta for fit in fits])
    assert np.mean([fit.se for fit in fits]) == pytest.approx(spread, rel=0.12)


def test_lower_tail_takes_the_threshold_in_the_users_sign():
    surge = ev.datasets.newlyn()
    lower = ev.KGaps(-surge, -0.3, 2, tail="lower").fit()
    assert (lower.theta, lower.model.threshold) == (ev.KGaps(surge, 0.3, 2).fit().theta, -0.3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"threshold": 5}, "No value is above"),
        ({"threshold": 0.8}, "Only one value"),
        ({"threshold": -5}, "Every value"),
        ({"threshold": 0.3, "quantile": 0.9}, "not both"),
        ({"quantile": 95}, "between 0 and 1"),
        ({"k": -1}, "whole number"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(ev.InputError, match=cause):
        ev.KGaps(ev.datasets.newlyn(), **options)


def loglike_by_value(theta, text, run, model):
    """The log-likelihood with quiet segments: each value is a trial, where it can be judged."""
    q = exceedance_rate(text)
    total = 0.0
    ends_cluster = theta * (1 if model == "kgaps" else np.exp(-theta * q * run))
    for segment in text.split("-"):
        for t, value in enumerate(segment):
            after = segment[t + 1 : t + 1 + run]
            if value == "1" and len(after) == run:
                total += np.log(1 - ends_cluster if "1" in after else ends_cluster)
            if t >= run and "1" not in segment[t - run : t]:
                total += int(value) * np.log(theta) - theta * q
    return total


@pytest.mark.parametrize("model", MODELS)
@given(
    parts=st.lists(st.sampled_from(["0", "000", "1", "11", "0-"]), min_size=8, max_size=40),
    run=st.integers(1, 4),
)
def test_with_quiet_segments_the_likelihood_is_that_of_each_value(model, parts, run):
    text = "".join(parts) + "-00000-" + "10" * 40
    fit = MODELS[model]([np.nan if c == "-" else int(c) for c in text], 0.5, run).fit()
    assert fit.model.loglike([0.3]) == pytest.approx(loglike_by_value(0.3, text, run, model))
    assert fit.model.loglikeobs([0.3]).sum() == pytest.approx(fit.model.loglike([0.3]))
    grid = np.linspace(0.001, 0.999, 400)
    assert fit.llf >= loglike_by_value(grid, text, run, model).max() - 1e-9


def armax_with_gaps(alpha, missing):
    x = ev.processes.ARMAX(alpha).sample(400_000, rng=1)
    return np.where(np.random.default_rng(2).random(x.size) < missing, np.nan, x)


@pytest.mark.parametrize("model", MODELS.values())
@pytest.mark.parametrize(("alpha", "run"), [(0.8, 1), (0.5, 1), (0.5, 5)])
def test_scattered_gaps_leave_theta_unbiased(model, alpha, run):
    fit = model(armax_with_gaps(alpha, 0.1), None, run, quantile=0.99).fit()
    assert fit.theta == pytest.approx(1 - alpha, abs=0.02)
    assert not fit.warnings


@pytest.mark.parametrize("options", [{"quiet_segments": False}, {"censored": False}, {"k": 80}])
def test_leaving_quiet_segments_out_is_warned_of(options):
    fit = ev.KGaps(armax_with_gaps(0.5, 0.03), quantile=0.98, **options).fit()
    assert "quiet_segments_ignored" in codes(fit.warnings)


def test_the_adjusted_interval_is_shown_beside_the_published_one_and_used_elsewhere():
    surge = ev.datasets.newlyn()
    plain, adjusted = (ev.KGaps(surge, 0.3, 2).fit(cov_type=kind) for kind in (None, "sandwich"))
    assert plain.se != adjusted.se
    assert all(f"{fit.conf_int()[0, 0]:.4g}" in str(plain.summary()) for fit in (plain, adjusted))
    assert ev.extremal_index(surge, "kgaps", threshold=0.3, k=2).se == adjusted.se
    assert ev.compare_estimators(surge, "kgaps", threshold=0.3, k=2)["kgaps"].se == adjusted.se
    assert ev.PeaksOverThreshold(surge, 0.3, 2).fit().bse[-1] == pytest.approx(adjusted.se)


def test_the_bootstrap_adds_the_variance_that_long_blocks_hide():
    _, spread, draws = ev.KGaps(ev.datasets.newlyn()[:1600], 0.3).fit().bootstrap(20, rng=1)
    assert spread == pytest.approx(draws.std(axis=0) / np.sqrt(1 - 2 * 80 / 1600))
