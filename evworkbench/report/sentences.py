"""The answer of an analysis in sentences, which the report and the command both use."""

import math

from evworkbench.analysis.duration import duration_phrase, window_length
from evworkbench.analysis.refits import is_milder
from evworkbench.analysis.result import AnalysisResult
from evworkbench.averaging.threshold_average import ThresholdAverage
from evworkbench.formulas import is_climatology
from evworkbench.models.peaks_over_threshold import ThresholdResults
from evworkbench.report.tables import (
    format_annual_gev,
    format_like,
    interval_name,
    longest_level,
    with_units,
)

# An interval for theta that includes 1 shows little clustering only if it starts above this.
_WEAK_CLUSTERING_THETA = 0.55
_MIN_INFORMATIVE_THETA = 0.005  # below this, 1 / theta is no useful estimate of the cluster size


def leading_result(result: AnalysisResult) -> AnalysisResult:
    """Return the result to state first: the last year's, if a trend makes that more extreme."""
    if result.today is None or is_milder(result.today.levels, result.levels, result.settings.tail):
        return result
    return result.today


def headline(result: AnalysisResult) -> list[str]:
    """State the return level for the longest period, and then how to read it."""
    settings = result.settings
    period = settings.periods[-1]
    subject = f"The {period:g}-year return level{covariate_phrase(result)}"
    subject += duration_phrase(settings)
    event = "exceedance" if settings.tail == "upper" else "non-exceedance"
    statement = (
        f"{subject} ({100 / period:.3g}% annual {event} probability) is "
        f"{with_units(longest_level(result).level, result)}, {_interval_phrase(result)}."
    )
    return [statement, _interpretation(result)]


def covariate_phrase(result: AnalysisResult) -> str:
    """Say where a trend or a covariate is evaluated, as in " in 2020". It may be empty."""
    covariate = result.settings.covariate
    if covariate is not None and is_climatology(result.settings.at):
        return f" over the climatology of {covariate.name}"
    phrase = ""
    for name, value in (result.settings.at or {}).items():
        phrase += f" in {value:g}" if name == "time" else f" at {name} = {value:.4g}"
    return phrase


def _interval_phrase(result: AnalysisResult) -> str:
    """Describe the interval of the longest return level, which may be missing or unbounded."""
    name = interval_name(result)
    limits = result.levels[["lower", "upper"]].iloc[-1]
    if limits.isna().any():
        return f"and its {name} could not be computed"
    lower, upper = format_like(limits, result.levels)
    if math.isinf(limits["lower"]) and math.isinf(limits["upper"]):
        return f"and its {name} has no limits"
    if math.isinf(limits["upper"]):
        return f"and its {name} starts at {with_units(lower, result)} and has no upper limit"
    if math.isinf(limits["lower"]):
        return f"and its {name} ends at {with_units(upper, result)} and has no lower limit"
    return f"with a {name} of {lower} to {with_units(upper, result)}"


def _interpretation(result: AnalysisResult) -> str:
    """State the predictive level, and the assumption behind the headline."""
    period = result.settings.periods[-1]
    # If the record reaches its bound, as a river that runs dry does, a rare level can be the bound
    # itself. It is then reached more often than its period says, and no level is more cautious.
    if result.levels["level"].iloc[-1] == result.record.transform.bound:
        return f"That is the bound, which is reached in more than 1 year in {period:g}."

    if result.settings.covariate:
        assumption = "that the fitted trend or covariate effect is the only change in the extremes"
    else:
        assumption = "that the record represents the future"
    if result.predictive.isna().any():
        return f"It assumes {assumption}. This fit has no posterior, and so no predictive level."
    predictive = format_like(result.predictive, result.levels)[-1]
    return (
        "Allowing for parameter uncertainty, the predictive level is "
        f"{with_units(predictive, result)}. Both assume {assumption}."
    )


def context(result: AnalysisResult) -> list[str]:
    """Return the paragraphs that follow the table of the answer."""
    paragraphs = []
    if result.today is not None:
        if leading_result(result) is result.today:
            paragraphs.append(_stationary_level(result))
        else:
            paragraphs.append(_level_with_trend(result.today))
        paragraphs.append(trend_form(result.today))
    paragraphs.append(clustering(result))
    return paragraphs


def _stationary_level(result: AnalysisResult) -> str:
    """State the stationary answer, which comes second if the record has a trend."""
    longest = longest_level(result)
    return (
        "The record has a trend, so the levels above come from a model with a trend, evaluated in "
        f"the last year. Averaged over the whole record, the {result.settings.periods[-1]:g}-year "
        f"return level is {with_units(longest.level, result)} ({longest.interval}). That describes "
        "the past, as do the sections after that on the trend."
    )


def _level_with_trend(today: AnalysisResult) -> str:
    """State the answer with a trend, which comes second if it is the milder."""
    longest = longest_level(today)
    return (
        f"The record has a trend. With that fitted, the {today.settings.periods[-1]:g}-year return "
        f"level{covariate_phrase(today)} is {with_units(longest.level, today)} "
        f"({longest.interval}). The stationary levels are given first, because the trend makes "
        "some or all of the levels milder, and it may not last or may come from a change in how "
        "the record was measured."
    )


def trend_form(today: AnalysisResult) -> str:
    """State the form and the slope of a trend in time."""
    slope, _, interval = format_annual_gev(today).loc["loc:time"]
    transform = today.record.transform
    if transform.bounded:
        form = f"The trend is linear in {transform.label(today.record.name)}, whose location"
    elif today.settings.proportional:
        form = "The trend multiplies the extremes by a constant factor each year. Their location"
        slope = with_units(slope, today)
    else:
        form = "The trend shifts the extremes by a constant amount each year. Their location"
        slope = with_units(slope, today)
    return f"{form} changes by {slope} a year ({interval}){covariate_phrase(today)}."


def annual_gev(result: AnalysisResult) -> str:
    """Say what the parameters of the answer describe."""
    record = result.record
    extreme = "maximum" if record.tail == "upper" else "minimum"
    if record.transform.bounded:
        extreme += f" of {record.transform.label(record.name)}"
    covariate = result.settings.covariate
    where = covariate_phrase(result)
    if covariate is not None and is_climatology(result.settings.at):
        where = f" at the mean of {covariate.name}"
    text = (
        f"The parameters are those of the GEV that the answer implies for the annual {extreme}"
        f"{where}. A positive shape is a heavy tail."
    )
    if record.tail == "lower":
        text += " It is the negated minimum that is GEV, with the location -loc."
    if covariate is not None:
        name = covariate.name
        text += f" The slope loc:{name} is the change of loc for one unit of {name}."
    return text


def clustering(result: AnalysisResult) -> str:
    """Say what the extremal index is, and whether it affects the return levels."""
    if result.record.events:
        return "The data are a list of separate events, so the extremal index does not apply."
    estimate = result.extremal_index
    if estimate is None:
        return (
            "The extremal index theta, which measures clustering, cannot be estimated from this "
            "record. The levels above do not need that estimate."
        )

    theta = estimate.theta
    lower, upper = estimate.conf_int(result.settings.alpha)[0]
    decimals = 2 if theta >= 0.1 else 3
    value = (
        f"the extremal index theta is {theta:.{decimals}f} "
        f"(conservative interval {lower:.{decimals}f} to {upper:.{decimals}f})"
    )
    if estimate.rising:  # theta still increases with the level, so rarer extremes cluster less
        value += " at the levels in the record, and higher at rarer ones"

    includes_one = upper >= 1
    if includes_one and lower > _WEAK_CLUSTERING_THETA:
        meaning = (
            f"The extremes cluster little, if at all: {value}. A theta of 1 means no clusters."
        )
    elif includes_one or theta < _MIN_INFORMATIVE_THETA:
        meaning = f"This record does not determine how much its extremes cluster: {value}."
    else:
        cluster_size = f"{1 / theta:.1f}" if theta >= 0.1 else f"{1 / theta:.0f}"
        meaning = f"The extremes come in clusters of about {cluster_size} values: {value}."
    if window_length(result.input_record, result.settings) > 1:
        meaning += " Overlapping windows share values, which by itself causes some clustering."
    return f"{meaning} {_role_of_theta(result)}"


def _role_of_theta(result: AnalysisResult) -> str:
    """Explain why the stated theta does not change the answer, and what does instead."""
    opening = "This theta does not enter the levels above"
    if isinstance(result.average, ThresholdAverage):
        is_declustered = result.average.candidates.peaks.k > 0
    elif result.route == "blocks":
        return f"{opening}: {_counted_once('block maxima')}"
    else:  # The answer is the threshold fit or, with a fixed shape, the posterior of that fit.
        treatment = result.choices["clustering"].value
        if treatment == "ignore":
            return (
                f"{opening}, which treat the values as independent and do not allow for clusters."
            )
        if treatment != "peaks":
            return f"{opening}. {_effect_of_own_theta(result)}"
        is_declustered = result.choices["k"].value > 0

    if is_declustered:
        return f"{opening}: {_counted_once('cluster peaks')}"
    return f"{opening}, which count each exceedance of a threshold as a separate event."


def _counted_once(extremes: str) -> str:
    """Say that levels from block maxima or cluster peaks allow for clustering without theta."""
    return (
        f"they are based on {extremes}, which count each cluster once. Clustering affects how many "
        "extreme values an event brings, and so the marginal quantiles."
    )


def _effect_of_own_theta(result: AnalysisResult) -> str:
    """Say that a fit to all exceedances has its own theta, and how far that moves its level."""
    statement = "They use the theta at their own threshold, shown under the routes"
    fit = result.answer
    if not isinstance(fit, ThresholdResults):  # a point process, or the posterior of a fixed shape
        return f"{statement}."

    period = result.settings.periods[-1]
    level_of_params = fit.curve().return_level(period)
    independent_params = fit.params.copy()
    independent_params[list(fit.param_names).index("theta")] = 1
    to_data = result.record.transform.to_data
    levels = [to_data(level_of_params(params)) for params in (independent_params, fit.params)]
    if_independent, as_fitted = format_like(levels, result.levels)

    # If the record has a trend, the levels that were stated first may be those of another fit.
    subject = "the" if result.today is None else "the stationary"
    subject += f" {period:g}-year level"
    if if_independent == as_fitted:
        return f"{statement}, which leaves {subject} at {with_units(as_fitted, result)}."
    return (
        f"{statement}, which moves {subject} from {if_independent} to "
        f"{with_units(as_fitted, result)}."
    )
