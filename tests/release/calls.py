"""The numbers of every query of every fit, and of the functions that need no fit."""

from functools import partial

import numpy as np

import evworkbench as ev
from tests.release import models, pins, records

PERIODS = [10, 100]
RARE = [1e-4]


def wald_test(fit):
    test = fit.wald_test(np.eye(len(fit.params))[:2], scalar=True)
    return [test.statistic, test.pvalue]


def t_test(fit):
    test = fit.t_test(np.eye(len(fit.params)))
    return [test.tvalue, test.pvalue]


def chi_square(test):
    return {"statistic": test.statistic, "df": test.df, "pvalue": test.pvalue}


def near_the_estimate(fit):
    return np.asarray(fit.params) + 0.1 * np.asarray(fit.bse)


# Each takes a fit or an analysis.
PARAMETER_QUERIES = {
    "params": lambda fit: np.asarray(fit.params),
    "bse": lambda fit: np.asarray(fit.bse),
    "cov_params": lambda fit: np.asarray(fit.cov_params()),
    "llf": lambda fit: fit.llf,
    "aic": lambda fit: fit.aic,
    "nobs": lambda fit: fit.nobs,
    "theta": lambda fit: fit.theta,
    "conf_int": lambda fit: np.asarray(fit.conf_int(0.1)),
    "conf_int_wald": lambda fit: np.asarray(fit.conf_int(method="wald")),
    "summary_frame": lambda fit: fit.summary_frame(),
    "adjusted_loglike": lambda fit: fit.adjusted_loglike(near_the_estimate(fit)),
    "likelihood_ratio_test": lambda fit: chi_square(fit.likelihood_ratio_test("shape")),
    "information_matrix_test": lambda fit: chi_square(fit.information_matrix_test()),
    "goodness_of_fit": lambda fit: fit.goodness_of_fit().statistic,
    "t_test": t_test,
    "wald_test": wald_test,
}

# Each takes a fit or an analysis, the covariates, and a high level.
LEVEL_QUERIES = {
    "parameters": lambda fit, at, level: fit.parameters(at),
    "distribution": lambda fit, at, level: fit.distribution(at).ppf([0.1, 0.9]),
    "return_levels": lambda fit, at, level: fit.return_levels(PERIODS, at=at),
    "return_levels_wald": lambda fit, at, level: fit.return_levels(
        PERIODS, alpha=0.1, method="wald", at=at
    ),
    "return_levels_recurrence": lambda fit, at, level: fit.return_levels(
        5, period="recurrence", at=at
    ),
    "predictive_levels": lambda fit, at, level: fit.predictive_levels(PERIODS, at=at),
    "return_period": lambda fit, at, level: fit.return_period(level, at=at),
    "exceedance_risk": lambda fit, at, level: fit.exceedance_risk(level, 10, at=at),
    "design_levels": lambda fit, at, level: fit.design_levels(0.1, 10, at=at),
    "marginal_quantiles": lambda fit, at, level: fit.marginal_quantiles(RARE, at=at),
    "marginal_quantiles_by_level": lambda fit, at, level: fit.marginal_quantiles(
        RARE, at=at, theta="by_level"
    ),
    "expected_shortfall": lambda fit, at, level: fit.expected_shortfall(RARE, at=at),
    "marginal_gev": lambda fit, at, level: fit.marginal_gev(at=at),
    "seasonal_levels": lambda fit, at, level: fit.seasonal_levels(50, "quarter", at=at),
}

# The records whose analysis is asked every query, since release 0.2, with two climates if it has a
# covariate.
ANALYSES = {
    "daily_clustered": (None, None),
    "annual_maxima": (None, None),
    "events_dated": (None, None),
    "lower_tail": (None, None),
    "low_flows": (None, None),
    "bound_given": (None, None),
    "duration": (None, None),
    "history": (None, None),
    "route_threshold": (None, None),
    "route_water_years": (None, None),
    "trend_fitted": ({"time": 2015}, {"time": 1995}),
    "trend_at_year": ({"time": 2015}, {"time": 1970}),
    "covariate": ({"climate": 0.5}, {"climate": -0.5}),
    "covariate_proportional": ({"climate": 0.5}, {"climate": -0.5}),
}


def subject(name):
    """The fit or the analysis of this name, and the two sets of covariates to ask it at."""
    if name in models.MODELS:
        case = models.MODELS[name]()
        return case.fit(), case.at, case.versus
    record = name.removeprefix("analysis_")
    data, options = records.RECORDS[record]()
    return ev.analyze(data, **options), *ANALYSES[record]


def queries(fit, at, versus, level):
    """Every query of one fit, as functions without arguments."""
    bound = {name: partial(query, fit) for name, query in PARAMETER_QUERIES.items()}
    if level is not None:
        bound |= {name: partial(query, fit, at, level) for name, query in LEVEL_QUERIES.items()}
    if versus is not None:
        bound["contrast"] = lambda: fit.contrast(level, at=at, versus=versus)
    return bound


def fit_numbers(name):
    fit, at, versus = subject(name)
    level = None
    if hasattr(fit, "return_levels"):
        level = round(fit.return_levels(20, method="wald", at=at)["level"].item(), 3)
    return {"level": level, **pins.answered(queries(fit, at, versus, level))}


THRESHOLD = {"threshold": 0.3}
BLOCKS = {"block_size": 20}
RESAMPLED = {"replicates": 20, "seed": 1}
ESTIMATORS = {
    "northrop": BLOCKS,
    "bb": BLOCKS,
    "bb_shifted": BLOCKS,
    "kgaps": THRESHOLD | {"k": 2},
    "dgaps": THRESHOLD | {"d": 2},
    "suveges": THRESHOLD,
    "intervals": THRESHOLD | RESAMPLED,
    "iwls": THRESHOLD | RESAMPLED,
    "runs": THRESHOLD | {"k": 3},
    "upcrossings": THRESHOLD,
    "two_threshold": THRESHOLD | {"k": 5, "lower_threshold": 0.1},
    "blocks": THRESHOLD | BLOCKS,
    "log_blocks": THRESHOLD | BLOCKS,
    "rsf": THRESHOLD | BLOCKS,
    "robert": BLOCKS | RESAMPLED,
    "cfg": BLOCKS | RESAMPLED,
    "gomes": BLOCKS | RESAMPLED,
    "ancona_tawn": BLOCKS | RESAMPLED,
    "cycles": THRESHOLD | {"k": 3},
    "cycles_upcrossings": THRESHOLD | RESAMPLED | {"k": 3},
    "cycles_intervals": THRESHOLD | RESAMPLED | {"k": 3},
    "cycles_ml": THRESHOLD | RESAMPLED | {"k": 3},
    "cycles_tail_dependence": THRESHOLD | RESAMPLED | {"k": 3},
    "ff": THRESHOLD | RESAMPLED | {"k": 3},
    "ff_star": RESAMPLED | {"k": 3},
}


def estimate_of_theta(method):
    estimate = ev.extremal_index(models.surge(), method, **ESTIMATORS[method])
    return {"theta": estimate.theta, "se": estimate.se, "conf_int": np.asarray(estimate.conf_int())}


def risk_fit():
    losses = -100 * ev.datasets.sp500()["2005":"2008"]
    return ev.ConditionalRisk(losses, "garch", quantile=0.9).fit()


def tuned_analysis(data, **options):
    analysis = ev.analyze(data, **options)
    return {"route": analysis.route, "return_levels": analysis.return_levels(PERIODS)}


FUNCTIONS = {
    **{f"theta_{method}": partial(estimate_of_theta, method) for method in ESTIMATORS},
    "analyze_blocks": lambda: tuned_analysis(models.daily(), block_size="year", year_start=4),
    "analyze_sliding": lambda: tuned_analysis(models.daily(), block_size=100, blocks="sliding"),
    "analyze_threshold": lambda: tuned_analysis(
        models.daily(), threshold=20, k=2, clustering="peaks"
    ),
    "analyze_at_year": lambda: tuned_analysis(models.daily(), block_size="year", at_year=2015),
    "analyze_lower": lambda: tuned_analysis(-models.daily(), block_size="year", tail="lower"),
    "choose_block_size": lambda: ev.choose_block_size(models.surge(), [10, 20, 40]).table,
    "choose_threshold": lambda: (
        ev.choose_threshold(models.surge(), threshold=[0.2, 0.3], k=[1, 3]).table
    ),
    "local_dependence": lambda: (
        ev.local_dependence(models.surge(), threshold=0.3, k=[1, 2, 3], window=20).table
    ),
    "clusters": lambda: ev.clusters(models.surge(), threshold=0.5, k=5).table,
    "mean_excess": lambda: ev.mean_excess(models.surge(), [0.2, 0.3]).table,
    "parameter_stability": lambda: ev.parameter_stability(models.surge(), [0.2, 0.3], k=2).table,
    "theta_by_level": lambda: ev.theta_by_level(models.surge(), [0.9, 0.95, 0.98]).table,
    "fit_many": lambda: ev.GEV.fit_many(records.network(records.annual_maxima, 40, 320).round(4)),
    "log_returns": lambda: ev.log_returns(models.flows()[:5], losses=True).to_numpy(),
    "select_months": lambda: ev.select_months(models.daily(), [12, 1]).describe(),
    "risk_forecast": lambda: risk_fit().forecast([0.01, 0.025]),
    "risk_backtest": lambda: risk_fit().backtest(0.025, window=750, refit=200).violations.sum(),
}


def write(folder):
    names = list(models.SINCE_0_1)
    if pins.SINCE_0_2:
        names += list(models.SINCE_0_2)
        names += [f"analysis_{record}" for record in ANALYSES]
    pins.write(folder / "fits.json", {name: fit_numbers(name) for name in names})
    pins.write(folder / "calls.json", pins.answered(FUNCTIONS))
