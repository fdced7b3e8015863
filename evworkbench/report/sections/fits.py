"""The sections about the fitted models: the average, the classical fits and the posterior."""

from functools import partial

from evworkbench.analysis.result import AnalysisResult
from evworkbench.analysis.settings import ROUTES
from evworkbench.averaging.maxima_average import MaximaAverage
from evworkbench.plots.fit import PANELS
from evworkbench.plots.models import plot_models
from evworkbench.report import sentences
from evworkbench.report.parts import Figure, Part, Section, Table
from evworkbench.report.sections.context import Context
from evworkbench.report.tables import (
    comparison_table,
    format_annual_gev,
    format_like,
    format_parameters,
    parameter_table,
)

_SIGNIFICANCE_LEVEL = 0.05
_PANEL_CAPTIONS = {
    "return_levels": "Return level plot. The points should lie within the band.",
    "quantile": "Quantile plot. The points should follow the diagonal.",
    "probability": "Probability plot. The points should follow the diagonal.",
    "density": "The fitted density should follow the histogram.",
}


def parameters_section(context: Context) -> Section:
    """Give the parameters of the annual maximum's GEV that the answer implies."""
    result = context.result
    parts: list[Part] = [sentences.annual_gev(result), Table(format_annual_gev(result))]
    if result.settings.covariate is not None:
        parts.append(result.choices["covariate"].reason)
    return Section("The parameters", parts)


def model_average_section(context: Context) -> Section | None:
    """Show the level and the weight of each model, if the answer averages over several."""
    result = context.result
    if len(result.models) < 2:
        return None
    if isinstance(result.average, MaximaAverage):
        text = (
            "A fit that censors fewer years has more maxima and so a narrower interval, but it "
            "loses weight once the GEV no longer fits them."
        )
    else:
        text = (
            "A less extreme threshold has more peaks and so a narrower interval, but it loses "
            "weight once the GPD no longer fits them."
        )
    draw = partial(plot_models, result.models, result.levels, context.label)
    caption = "The return level and the weight of each model, with the model average."
    return Section("The models averaged", [text, Figure(draw, caption, wide=True)])


def routes_section(context: Context) -> Section:
    """Compare the levels and the parameters of the classical fits."""
    result = context.result
    levels = {"Model average": result.levels} if result.average else {}
    parameters = {}
    for route, route_name in ROUTES.items():
        if route in result.fits:
            fit = result.fits[route]
            heading = route_name.capitalize()
            levels[heading] = result.route_levels[route]
            parameters[heading] = format_parameters(fit.param_names, fit.params, fit.bse)

    parts: list[Part] = [Table(comparison_table(result, levels))]
    for route, reason in result.failures.items():
        parts.append(f"Not fitted: {ROUTES[route]}. {reason}")
    parts.append(Table(parameter_table(parameters)))
    if result.extremal_index:
        parts.append("Each route's theta is for its own block size or threshold, and is a check.")
    transform = result.record.transform
    if transform.bounded:
        parts.append(f"The parameters are those of {transform.label(result.record.name)}.")
    return Section("Both routes" if len(result.fits) > 1 else "The classical fit", parts)


def posterior_section(context: Context) -> Section | None:
    """Compare the sampled posterior with the classical fit, if a posterior was asked for."""
    result = context.result
    posterior = result.posterior
    if posterior is None:
        return None
    text = (
        "The posterior uses the same likelihood, with weak priors scaled to the data. Its levels "
        "are medians, with equal-tailed credible intervals. The predictive level is exceeded with "
        "probability 1 / period, averaged over the posterior distribution of the parameters."
    )
    levels = comparison_table(
        result, {"Likelihood": result.route_levels[result.route], "Posterior": posterior.levels}
    )
    levels["Predictive"] = format_like(posterior.predictive, posterior.levels)

    fit = result.fits[result.route]
    sampled = posterior.parameters
    parameters = {
        "Likelihood": format_parameters(fit.param_names, fit.params, fit.bse),
        "Posterior": format_parameters(fit.param_names, sampled["estimate"], sampled["se"]),
    }
    parts: list[Part] = [text, Table(levels), Table(parameter_table(parameters))]
    return Section("Posterior and likelihood", parts)


def diagnostics_section(context: Context) -> Section:
    """Give the goodness-of-fit test and the diagnostic plots of each classical fit."""
    parts: list[Part] = [*_goodness_of_fit(context.result)]
    for route, panels in context.panels.items():
        for name, (_title, draw) in PANELS.items():
            panel = panels[name]
            if name == "return_levels" and panel["points"] is None:
                continue  # without the observed extremes, the curve cannot be checked
            caption = f"{ROUTES[route].capitalize()}. {_PANEL_CAPTIONS[name]}"
            parts.append(Figure(partial(draw, **panel), caption))
    return Section("Fit diagnostics", parts)


def _goodness_of_fit(result: AnalysisResult) -> list[str]:
    """State the outcome of the Anderson-Darling test for each route."""
    paragraphs = []
    for route, test in result.fit_tests.items():
        outcome = "rejects" if test.pvalue < _SIGNIFICANCE_LEVEL else "does not reject"
        text = (
            f"{ROUTES[route].capitalize()}: the Anderson-Darling test of {test.nobs} independent "
            f"extremes {outcome} the fitted family of distributions (statistic "
            f"{test.statistic:.2f}, p = {test.pvalue:.2g})."
        )
        if result.settings.history:
            text += " They include historical years without a value, which lowers its power."
        paragraphs.append(text)
    return paragraphs
