"""The sections that say how the results were computed, and how to reproduce them."""

import math
import platform
from importlib.metadata import version

from evworkbench.analysis.result import AnalysisResult
from evworkbench.analysis.source import checksum
from evworkbench.averaging.maxima_average import MaximaAverage
from evworkbench.averaging.threshold_average import ThresholdAverage
from evworkbench.model_file.document import describe
from evworkbench.report.parts import Code, Part, Section, Table
from evworkbench.report.sections.context import Context

_PACKAGES = ("evworkbench", "numpy", "scipy", "pandas", "statsmodels", "numba")

_PREDICTIVE = (
    "The predictive level is the one whose annual probability, averaged over the posterior "
    "distribution of the parameters, is 1/T."
)
_THETA = (
    "The extremal index theta is the reciprocal of the mean size of a cluster of extremes. It is "
    "estimated from sliding block maxima (Northrop 2015; Berghaus and Bücher 2018), with "
    "evworkbench's own rule for the block size and the interval. A dated record with a seasonal "
    "cycle is deseasonalised first."
)
_THRESHOLD_AVERAGE = (
    "Bayesian model average. A generalised Pareto distribution (GPD) is fitted to the cluster "
    "peaks above each of several candidate thresholds, with an informative prior on the shape. "
    "Each threshold is weighted by its number of peaks and by how well the GPD fits them, and the "
    "answer is the mixture of their posteriors. The credible interval therefore includes the "
    "uncertainty about the threshold."
)
_MAXIMA_AVERAGE = (
    "Bayesian model average. A generalised extreme value (GEV) distribution is fitted to the "
    "annual extremes several times, with up to 60% of the least extreme years censored and an "
    "informative prior on the shape. Each fit is weighted by its marginal likelihood, and the "
    "answer is the mixture of their posteriors. Dry years therefore do not determine the shape. "
    "The predictive levels use a wider prior on the shape."
)
_SINGLE_FIT = (
    "Bayesian fit. The shape is fixed, so there is one model. The answer is the posterior of its "
    "other parameters under flat priors."
)
_ROUTE_METHODS = {
    "blocks": (
        "Block maxima. A generalised extreme value (GEV) distribution G is fitted to the extreme "
        "of each block. For blocks of b years, the T-year return level z solves "
        "G(z) = (1 - 1/T)^b. Block maxima already reflect the clustering, so theta is not applied "
        "again. A block with a fraction r of its values has the distribution G^r. For sliding "
        "blocks, the likelihood is adjusted for their overlap (Chandler and Bate)."
    ),
    "threshold": (
        "Peaks over a threshold. A generalised Pareto distribution (GPD) is fitted to the excesses "
        "over the threshold. These are either the peaks of the clusters, combined with the rate of "
        "clusters, or all excesses, combined with their rate, theta and an adjusted likelihood. "
        "Exceedances at most k values apart belong to one cluster."
    ),
}
_EVENTS_METHOD = (
    "Peaks over a threshold. Events occur as a Poisson process, and a generalised Pareto "
    "distribution (GPD) is fitted to their excesses over the threshold."
)


def method_section(context: Context) -> Section:
    """Define the levels and the intervals, and describe each model that was fitted."""
    result = context.result
    paragraphs = [_definitions(result), _PREDICTIVE]
    if result.extremal_index:
        paragraphs.append(_THETA)
    if result.average:
        paragraphs.append(_average_method(result))
    if result.record.events:
        paragraphs.append(_EVENTS_METHOD)
    else:
        paragraphs += [_ROUTE_METHODS[route] for route in result.fits]
    return Section("Method", paragraphs)


def _definitions(result: AnalysisResult) -> str:
    """Define the return level and the interval, with the assumptions behind them."""
    if result.settings.tail == "upper":
        event = "the annual maximum exceeds"
    else:
        event = "the annual minimum falls below"
    if result.average:
        intervals = "are equal-tailed credible intervals, and the levels are posterior medians"
    elif result.settings.method == "lmoments":
        intervals = "come from the jackknife covariance of the L-moment estimates"
    else:
        intervals = "are profile-likelihood confidence intervals"
    text = (
        f"The T-year return level is the level that {event} with probability 1/T. The intervals "
        f"{intervals}. They need not be symmetric, and they assume that the fitted tail holds "
        "beyond the data and that the process is stationary."
    )

    covariate = result.choices.get("covariate")
    if covariate:
        text += f" The only change allowed for is that with {covariate.value}. {covariate.reason}"
        if "threshold" in result.fits:
            text += " The threshold route is then fitted as a point process."
    history = result.choices.get("history")
    if history:
        text += f" In the history {history.value}, {history.reason}"
    return text


def _average_method(result: AnalysisResult) -> str:
    """Describe the models behind an averaged answer."""
    if isinstance(result.average, MaximaAverage):
        return _MAXIMA_AVERAGE
    if not isinstance(result.average, ThresholdAverage):
        return _SINGLE_FIT
    text = _THRESHOLD_AVERAGE
    for model in result.models.itertuples():
        if math.isnan(model.threshold):  # only the model of the annual extremes has no threshold
            text += f" The GEV of the annual extremes has {model.weight:.0%} of the weight."
    return text


def reproduction_section(context: Context) -> Section:
    """Give the model file, the versions of the software and the checksums of the data."""
    result = context.result
    packages = [*_PACKAGES, "pymc"] if result.posterior else _PACKAGES
    versions = [f"Python {platform.python_version()}"]
    versions += [f"{package} {version(package)}" for package in packages]
    facts = {
        "Versions": ", ".join(versions),
        "SHA-256 of the values": checksum(result.input_record),
    }
    if result.source.sha256:
        facts["SHA-256 of the file"] = result.source.sha256

    text = "Save this as model.toml beside the data, and run: evworkbench report model.toml"
    parts: list[Part] = [text, Code(describe(result)), Table.of_facts(facts)]
    return Section("Reproducing this report", parts)
