"""The stages of an analysis, in order.

`analyze` and `analyze_many` run the same stages. A stage takes a list of drafts, one for each
record, and fills in its part of each; a single record is a list of one. A stage may share work
between records with the same times, but it decides for each exactly as it would for that one alone.
"""

from evworkbench.analysis import fitting, refits, screening
from evworkbench.analysis.assembly import result_of
from evworkbench.analysis.draft import Draft, run_stages
from evworkbench.analysis.result import AnalysisResult
from evworkbench.analysis.settings import Settings
from evworkbench.analysis.source import Source
from evworkbench.messages import entry_point
from evworkbench.record import Record

FULL_ANALYSIS = (
    screening.check_preconditions,
    screening.check_records,
    fitting.fit_answers,
    fitting.fit_beside_average,
    fitting.fit_other_route,
    screening.check_answers,
    refits.refit_without_suspects,
    refits.refit_with_trend,
    fitting.fit_comparisons,
)

# A row of `analyze_many` has room for one classical fit and one set of levels.
ROW_ANALYSIS = tuple(
    stage
    for stage in FULL_ANALYSIS
    if stage not in (fitting.fit_other_route, refits.refit_with_trend)
)

# The first round of pooling needs only the posterior of each record's answer.
ANSWER_ONLY = (screening.check_preconditions, fitting.fit_answers)


@entry_point
def analyze_record(record: Record, settings: Settings, source: Source) -> AnalysisResult:
    """Run the full analysis of one record, and raise the error of any stage that fails."""
    draft = Draft(record, settings, source)
    run_stages(FULL_ANALYSIS, [draft])
    if draft.error is not None:
        raise screening.with_likely_causes(draft.error, draft)
    return result_of(draft)
