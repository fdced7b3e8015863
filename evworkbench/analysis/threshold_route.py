"""The threshold route, with its threshold and run length chosen automatically."""

from typing import NamedTuple

from evworkbench.analysis import sqrt_rule
from evworkbench.analysis.choices import Choice, RouteFit
from evworkbench.analysis.method import fit_model
from evworkbench.analysis.settings import Settings
from evworkbench.analysis.setup import Setup
from evworkbench.errors import FitError, InputError
from evworkbench.messages import Diagnostic
from evworkbench.models.peaks_over_threshold import PeaksOverThreshold
from evworkbench.models.point_process import PointProcess
from evworkbench.record import Record
from evworkbench.record.calendar import Calendar
from evworkbench.theta.gaps.models import KGaps
from evworkbench.thresholds.candidates import CandidateThresholds
from evworkbench.thresholds.storms import Storms

_RUN_LENGTH_MULTIPLES = (1, 2, 4)
_RUN_LENGTH_ALPHA = 0.05


class _Threshold(NamedTuple):
    """A threshold on the parameter scale, and the run length if the same rule gives one."""

    choice: Choice
    run_length: Choice | None = None
    warnings: tuple[Diagnostic, ...] = ()


def fit_threshold_route(setup: Setup, candidates: CandidateThresholds | None = None) -> RouteFit:
    """Fit a GPD to the peaks over a threshold or, with a covariate, a point process.

    `candidates` are those of the model average, if it has computed them already.
    """
    settings = setup.settings
    if setup.is_annual_maxima:
        raise FitError("The series is annual maxima already, so it has no threshold route.")
    if setup.record.events:
        return _fit_events(setup, candidates)

    # With a covariate, the tuning is chosen on the detrended record and the threshold moves with
    # the covariate. A threshold that the user gave stays fixed, as the effect of slope zero has it.
    effect = setup.initial_effect if settings.threshold is None else setup.effect
    record = setup.record
    if effect is not None:
        record = effect.detrended.record
        candidates = None  # the average detrends with another slope

    threshold, run_length, warnings = _choose_threshold(record, settings, candidates)
    if settings.k is not None:
        run_length = Choice.given(settings.k)
    elif run_length is None:
        run_length = _choose_run_length(record, threshold.value)
    clustering = _choose_clustering(settings)
    if clustering.value == "ignore":
        text = "Clustering is ignored as asked, so the intervals are for comparison only."
        warnings += (Diagnostic("clustering_ignored", text),)

    model: PeaksOverThreshold | PointProcess
    if effect is None:
        model = PeaksOverThreshold(
            record,
            threshold.value,
            run_length.value,
            per_year=settings.per_year,
            clustering=clustering.value,
            shape=settings.shape,
        )
    else:
        model = effect.point_process(
            threshold.value, run_length.value, clustering.value, settings.shape
        )
        if effect.slope != 0:
            moves = f"It moves with {effect.name}, and this is its value at the mean."
            threshold = Choice(threshold.value, f"{threshold.reason} {moves}")
    fit, method, _ = fit_model(model, settings)  # the fit's own warnings include the method's
    choices = {
        "threshold": threshold,
        "k": run_length,
        "clustering": clustering,
        "gpd_method": method,
    }
    return RouteFit(fit, choices, [*warnings, *fit.warnings])


def _fit_events(setup: Setup, candidates: CandidateThresholds | None) -> RouteFit:
    """Fit a GPD to a list of separate events, which needs no declustering."""
    settings = setup.settings
    if settings.k is not None or settings.clustering is not None:
        raise InputError("Events are taken to be separate already. Drop k and clustering.")
    threshold = _choose_threshold(setup.record, settings, candidates).choice
    model = PeaksOverThreshold(setup.record, threshold.value, shape=settings.shape)
    fit, method, _ = fit_model(model, settings)  # the fit's own warnings include the method's
    return RouteFit(fit, {"threshold": threshold, "gpd_method": method}, list(fit.warnings))


def _choose_threshold(
    record: Record, settings: Settings, candidates: CandidateThresholds | None
) -> _Threshold:
    if settings.threshold is not None or settings.quantile is not None:
        level = record.exceedances(settings.threshold, settings.quantile).level
        return _Threshold(Choice.given(record.transform.model_to_parameter(level)))
    if settings.threshold_rule == "sqrt" and not record.events:
        per_year = record.per_year(settings.per_year)
        choice, warnings = sqrt_rule.choose_threshold(record, per_year, settings.k)
        return _Threshold(choice, warnings=warnings)
    if candidates is None or settings.k is not None:
        candidates = CandidateThresholds.of(Calendar.of(record, settings.per_year), settings.k)
    return _threshold_from_candidates(record, candidates)


def _threshold_from_candidates(record: Record, candidates: CandidateThresholds) -> _Threshold:
    """Choose one of the weighted candidates, with the run length that defined their peaks."""
    threshold = record.transform.model_to_parameter(candidates.single_threshold())
    exceedances = record.exceedances(threshold)
    reason = (
        f"{exceedances.count} values ({exceedances.rate:.1%}) lie beyond it. It is the weighted "
        f"75th percentile of {candidates.weights.size} candidate thresholds, made less extreme if "
        "needed to keep 30 peaks. The weights measure how well a GPD fits beyond each."
    )
    k = candidates.peaks.k
    if k == 0:
        run_length = Choice(k, "The extremes show no clustering.")
    else:
        run_length = Choice(k, "Twice the lag beyond which the highest peaks no longer cluster.")
    return _Threshold(Choice(threshold, reason), run_length)


def _choose_run_length(record: Record, threshold: float) -> Choice:
    """Start from a twentieth of the mean time between clusters, and double it while it is rejected.

    The rule errs on the long side: joining two storms by mistake loses only the smaller peak,
    whereas splitting one storm counts it twice.
    """
    shortest = Storms.of(record, record.exceedances(threshold)).default_run_length()
    basis = "About a twentieth of the mean time between clusters"
    for multiple in _RUN_LENGTH_MULTIPLES:
        k = multiple * shortest
        try:
            test = KGaps(record, threshold, k).fit().information_matrix_test()
        except FitError:
            break
        is_rejected = test.pvalue < _RUN_LENGTH_ALPHA
        if not is_rejected:
            times = "" if multiple == 1 else f", times {multiple}"
            return Choice(k, f"{basis}{times}. The information matrix test does not reject it.")
    reason = f"{basis}. The information matrix test rejects it, and longer ones too."
    return Choice(shortest, reason)


def _choose_clustering(settings: Settings) -> Choice:
    if settings.clustering is not None:
        return Choice.given(settings.clustering)
    reason = (
        "One peak for each cluster. In simulations its intervals are narrower than those from all "
        "excesses, and cover a little less often."
    )
    return Choice("peaks", reason)
