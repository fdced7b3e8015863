"""The results of an analysis in plain words."""

import math

import numpy as np
import pandas as pd

from evworkbench.analysis.result import AnalysisResult
from evworkbench.analysis.settings import ROUTES
from evworkbench.averaging.maxima_average import MaximaPosterior
from evworkbench.averaging.threshold_average import ThresholdAverage
from evworkbench.inference.summary import Summary
from evworkbench.report.parts import level_cells

_METHODS = {
    "blocks": (
        "Block maxima. A generalised extreme value (GEV) distribution G is fitted to the extreme "
        "of each block. The T-year level is the quantile of G at (1 - 1/T) to the power of the "
        "block's length in years. Block maxima already carry the clustering, so theta is not "
        "applied again. A block with a share r of its values has the distribution G to the power "
        "r. Where blocks slide, the likelihood is adjusted for their overlap (Chandler and Bate)."
    ),
    "threshold": (
        "Peaks over a threshold. A generalised Pareto distribution (GPD) is fitted to the excesses "
        "over the threshold: either the peak of each cluster, with the rate of clusters, or all "
        "excesses, with their rate, theta and an adjusted likelihood. Exceedances at most k "
        "values apart are one cluster."
    ),
    "events": (
        "Peaks over a threshold. Events come as a Poisson process, and a generalised Pareto "
        "distribution (GPD) is fitted to their excesses over the threshold."
    ),
}


_AVERAGE = {
    ThresholdAverage: (
        "The average. The peaks of separate storms are fitted by a generalised Pareto distribution "
        "(GPD) above each of a ladder of thresholds, with a mild prior on the shape. Each is "
        "weighted by its number of peaks and by how well the GPD fits them, and their posteriors "
        "are pooled. So the interval includes the doubt about the threshold."
    ),
    MaximaPosterior: (
        "The average. The data are maxima already, which leaves no threshold to choose. The answer "
        "is the posterior of their GEV distribution, with a vague prior on the shape."
    ),
}


def subtitle(result: AnalysisResult) -> str:
    record, per_year = result.record, result.per_year
    extent = (
        f"{record.n:,} {'events' if record.events else 'values'}, {record.n / per_year:.3g} years"
    )
    return f"{result.source.name}: {extent}, {record.tail} tail"


def gist(result: AnalysisResult) -> str:
    """The series, theta and the longest level, in one line."""
    index, settings = result.extremal_index, result.settings
    level, interval = level_cells(result.levels).iloc[-1]
    theta = f"theta {index.theta:.2f}, " if index else ""
    units = f" {settings.units}" if settings.units else ""
    longest = f"{settings.periods[-1]:g}-year level {level}{units} ({interval})"
    doubts = f", {len(result.warnings)} warning(s)" if result.warnings else ""
    return f"{result.record.name!r}: {theta}{longest}{doubts}"


def summary(result: AnalysisResult) -> Summary:
    index, settings = result.extremal_index, result.settings
    facts = {
        "Answer": "averaged" if result.average else ROUTES[result.route],
        "Theta": index.theta if index else math.nan,
    }
    if index:
        facts["Its interval"] = "{:.3f} to {:.3f}".format(*index.conf_int(settings.alpha)[0])
    notes = [f"Periods are in years. Intervals: {settings.confidence}."]
    notes += ["The level is the best estimate, and the predictive level is the one to design to."]
    notes += [f"{name} = {choice.text}. {choice.reason}" for name, choice in result.choices.items()]
    notes += [f"Note: {note}" for note in (*result.record.notes, *result.fit_notes)]
    table = result.levels.assign(predictive=result.predictive)
    return Summary("Return levels", result.record.facts | facts, table, result.warnings, notes)


def choice_table(result: AnalysisResult) -> pd.DataFrame:
    table = pd.DataFrame(result.choices.values(), list(result.choices), dtype=object)
    return table.rename_axis("choice")


def headline(result: AnalysisResult) -> str:
    """The level of the longest period, and what it means."""
    settings = result.settings
    period, units = settings.periods[-1], f" {settings.units}" if settings.units else ""
    level, interval = level_cells(result.levels).iloc[-1]
    beyond = "exceed it" if settings.tail == "upper" else "fall below it"
    values = f"means of {settings.duration} values" if (settings.duration or 1) > 1 else "values"
    meaning = (
        "That is the best estimate, but it is uncertain, and so is passed more often than it says. "
        f"The level to design to, {design_cells(result).iloc[-1]}{units}, counts that in: the "
        f"chance that {values} {beyond} in one year is 1 in {period:g}."
    )
    if result.predictive.isna().any():
        meaning = "This fit has no posterior, and so no level to design to."
    if result.levels["level"].iloc[-1] == result.record.bound.value:
        meaning = f"That is the bound, which {values} reach in more than 1 year in {period:g}."
    return (
        f"The {period:g}-year level{when(result)} is {level}{units} ({settings.confidence} "
        f"interval: {interval}). {meaning}"
    )


def when(result: AnalysisResult) -> str:
    """Where a covariate or a trend is evaluated, as words to follow "level"."""
    at = result.settings.at or {}
    return "".join(
        f" in {v:g}" if name == "time" else f" at {name} = {v:.4g}" for name, v in at.items()
    )


def record_average(result: AnalysisResult) -> str:
    """The stationary answer, which comes second where the record has a trend."""
    settings, (level, interval) = result.settings, level_cells(result.levels).iloc[-1]
    units = f" {settings.units}" if settings.units else ""
    return (
        "The record has a trend, so those are the levels of its last year, with it fitted. "
        f"Averaged over the whole record, the {settings.periods[-1]:g}-year level is "
        f"{level}{units} ({interval}). That describes the past, as do the later sections."
    )


def fit_tests(result: AnalysisResult) -> list[str]:
    """Whether each classical fit suits its extremes."""
    weak = " Years without a value are among them, which weakens it."
    weak = weak if result.settings.history else ""
    return [
        f"{ROUTES[name].capitalize()}: Anderson and Darling's test of {test.nobs} separate "
        f"extremes {'rejects' if test.pvalue < 0.05 else 'does not reject'} the fitted kind of "
        f"distribution (statistic {test.statistic:.2f}, p = {test.pvalue:.2g}).{weak}"
        for name, test in result.fit_tests.items()
    ]


def design_cells(result: AnalysisResult) -> pd.Series:
    """The predictive levels as text, rounded as the best estimates are."""
    return level_cells(result.levels, result.predictive)["level"]


def answer_table(result: AnalysisResult) -> pd.DataFrame:
    table = level_table(result, {"Level": result.levels})
    table[table.columns[0].replace("Level", "To design to", 1)] = design_cells(result).to_numpy()
    return table


def level_table(result: AnalysisResult, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """A level and an interval column for each named table of levels."""
    settings = result.settings
    units = f" ({settings.units})" if settings.units else ""
    cells, interval = level_cells(pd.concat(tables)), f"{settings.confidence} interval"
    columns = [cells.loc[name].set_axis([name + units, interval], axis=1) for name in tables]
    table = (
        pd.concat(columns, axis=1)
        .sort_index()
        .fillna("none")
        .rename(index=lambda period: f"{period:g} years")
    )
    return table.rename_axis("Return period")


def clustering(result: AnalysisResult) -> str:
    """What theta means for this record."""
    if result.record.events:
        return "The data are a list of separate events, so clustering and theta do not enter."
    if (index := result.extremal_index) is None:
        return (
            "Theta, the measure of clustering, cannot be had from this record. Maxima already "
            "carry any clustering, so their return levels do not need it."
        )
    theta, (lower, upper) = index.theta, index.conf_int(result.settings.alpha)[0]
    form, size = (".2f", ".1f") if theta >= 0.1 else (".3f", ".0f")
    said = f"the extremal index theta is {theta:{form}} ({lower:{form}} to {upper:{form}})"
    if index.rising:
        said += ", at the levels that the record reaches. It is higher for rarer ones"
    if upper >= 1 and lower > 0.55:
        meaning = f"Extremes here cluster little, if at all: {said}. A theta of 1 means not at all."
    elif upper >= 1 or theta < 0.005:
        meaning = f"This record does not settle how much its extremes cluster: {said}."
    else:
        meaning = f"Extremes here come in clusters of about {1 / theta:{size}} values: {said}."
    return f"{meaning} {_role_of_theta(result)}"


def _role_of_theta(result: AnalysisResult) -> str:
    """What theta did to the levels of the answer, which is mostly nothing."""
    fit, unused = result.threshold_fit, "This theta does not enter the levels above"
    if fit is None or result.answer is not fit or fit.model.clustering == "peaks":
        basis = (
            "block maxima" if result.answer is result.block_fit else "the peaks of separate events"
        )
        return (
            f"{unused}: they rest on {basis}, which count each cluster once. Clustering bears on "
            "how many values an event brings, and so on the marginal quantiles."
        )
    if fit.model.clustering == "ignore":
        return (
            f"{unused}, which take the values to be independent and so do not allow for clusters."
        )
    period = result.settings.periods[-1]
    level = fit.curve().return_level(period)
    own, plain = (
        result.record.transform.to_data(level(p))
        for p in (fit.params, np.append(fit.params[:-1], 1))
    )
    return (
        f"{unused}. They use the theta at their own threshold, shown under the routes, which moves "
        f"the {period:g}-year level from {plain:.3g} to {own:.3g}."
    )


def method(result: AnalysisResult) -> list[str]:
    """How the numbers were found."""
    kind = "are profile-likelihood intervals"
    if result.settings.method == "lmoments":
        kind = "come from the jackknife covariance of the L-moment estimates"
    if result.average:
        kind = "are equal-tailed, around the posterior median"
    general = (
        "The T-year level is the one that the year's extreme passes with probability 1/T. "
        f"Intervals {kind}: they need not be symmetric, and they assume that the fitted tail "
        "holds beyond the data and that the process does not change."
    )
    if covariate := result.choices.get("covariate"):
        general += f" The one change allowed is with {covariate.value}. {covariate.reason}"
        if "threshold" in result.fits:
            general += " The threshold route is then fitted as a point process."
    if history := result.choices.get("history"):
        general += f" In the history {history.value}, {history.reason}"
    theta = (
        "The extremal index theta is the reciprocal of the mean size of a cluster of extremes. It "
        "is estimated from sliding block maxima (Northrop 2015; Berghaus and Bücher 2018), by "
        "evworkbench's own rule for the block size and the interval, and net of any dated season."
    )
    design = (
        "The level to design to is the predictive level: its chance of being passed in a year, "
        "averaged over the posterior of the tail, is 1/T."
    )
    parts = [general, design, *([theta] if result.extremal_index else [])]
    parts += [text for kind, text in _AVERAGE.items() if isinstance(result.average, kind)]
    if len(result.models) > 1 and math.isnan((yearly := result.models.iloc[-1])["threshold"]):
        parts[-1] += f" The GEV of the years' extremes has {yearly['weight']:.0%} of the weight."
    return parts + [_METHODS["events" if result.record.events else name] for name in result.fits]
