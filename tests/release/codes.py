"""The diagnostic code of each warning and note of release 0.2, whose messages had only a text."""

# A phrase that identifies a message of 0.2, and its code. The first phrase that matches counts.
CODES = {
    "The levels are from one classical fit": "average_failed",
    "The status and the reason of each": "series_not_ok",
    "lies far beyond the tail": "outlier",
    "There is a step in level": "change_point",
    "grows more severe with time": "trend",
    "level is extrapolated from": "extrapolation",
    "disagree on the": "fits_disagree",
    "The record is shorter than a year": "record_under_a_year",
    "are taken as a regular series": "fractional_per_year",
    "The interval crosses zero": "interval_crosses_zero",
    "Maximum likelihood is not regular here": "penalty_used",
    "the penalty overrules them": "penalty_rejected",
    "a tail that ends abruptly": "unusual_shape",
    "a tail so heavy that it has no mean": "heavy_tail",
    "The levels rest on only": "few_extremes",
    "too few to pin down the tail": "few_extremes",
    "so they are not extremes": "threshold_not_extreme",
    "Bound: ": "bound",
    "Each block holds one value": "maxima_only",
    "Incomplete blocks": "incomplete_blocks",
    "Levels are those of the mean of": "duration",
    "Save the covariate as": "covariate_in_memory",
    "The data were passed in Python": "data_in_memory",
    "The data were taken as": "event_list",
    "The record pauses at the same times": "weekly_pauses",
    "Clustering weakens as the level rises": "theta_rising",
    "The extremes have a season": "theta_deseasonalised",
    "of the block maxima are tied at one value": "theta_from_ties",
    "The estimates never settle": "theta_unstable",
    "too short to show that the estimates settle": "short_for_theta",
}


def codes_of(texts):
    """Yield the code of each message of release 0.2."""
    for text in texts:
        matches = [code for phrase, code in CODES.items() if phrase in text]
        assert matches, f"No code is listed for: {text}"
        yield matches[0]
