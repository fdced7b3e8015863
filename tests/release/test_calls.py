"""A call that names its tuning keeps the numbers that each release gave."""

import pytest

from tests.release import averages, calls, pins

# A pinned file is never edited. Where a wrong result is corrected, name the case and the places
# that change, as a failure prints them, with a comment that says why.
#
# Release 0.2 corrected two results of 0.1 (see docs/upgrading.md), and its own pins hold the new
# values. First, the risk over a design life follows a trend, where 0.1 froze the first year.
FROZEN_TREND = ["exceedance_risk/"]
# Second, the gaps models give the adjusted standard error of theta, which is parameter 3 of a
# threshold model. That moves the uncertainty of every level, but no estimate.
THETA_UNCERTAINTY = ["se:", "conf_int/"]
LEVEL_UNCERTAINTY = [
    "bse/3",
    "cov_params/3/3",
    "conf_int/3/",
    "conf_int_wald/3/",
    *(
        f"{query}/{column}/"
        for query in ("summary_frame", *calls.LEVEL_QUERIES)
        for column in ("se", "lower", "upper")
    ),
]
CORRECTED = {
    "v0_1-gev_trend": FROZEN_TREND,
    "v0_1-gev_trend_lower": FROZEN_TREND,
    "v0_1-gev_poly": FROZEN_TREND,
    "v0_1-gev_centred": FROZEN_TREND,
    "v0_1-gev_arithmetic": FROZEN_TREND,
    "v0_1-gev_hinge": FROZEN_TREND,
    "v0_1-blocks_trend": FROZEN_TREND,
    "v0_1-threshold_kgaps": LEVEL_UNCERTAINTY,
    "v0_1-threshold_dgaps": LEVEL_UNCERTAINTY,
    "v0_1-theta_kgaps": THETA_UNCERTAINTY,
    "v0_1-theta_dgaps": THETA_UNCERTAINTY,
}


def cases(file_name):
    for path in sorted(pins.HERE.glob(f"v*/{file_name}")):
        for name, pinned in pins.read(path).items():
            label = f"{path.parent.name}-{name}"
            yield pytest.param(name, pinned, CORRECTED.get(label, ()), id=label)


@pytest.mark.parametrize(("name", "pinned", "corrected"), list(cases("fits.json")))
def test_a_fit_answers_every_query_as_it_did(name, pinned, corrected):
    fit, at, versus = calls.subject(name)
    queries = calls.queries(fit, at, versus, pinned["level"])
    expected = {query: answer for query, answer in pinned.items() if query != "level"}
    current = {query: queries[query]() for query in expected}
    averaged = getattr(fit, "answer", None) == "averaged"
    averages.assert_as_released(expected, current, corrected, averaged=averaged)


@pytest.mark.parametrize(("name", "pinned", "corrected"), list(cases("calls.json")))
def test_a_function_returns_what_it_did(name, pinned, corrected):
    pins.assert_unchanged(pinned, calls.FUNCTIONS[name](), corrected)
