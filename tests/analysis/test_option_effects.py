"""No option is ignored in silence: it changes the answer, is refused, or is named in a note."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev
from evworkbench.analysis.settings import OPTIONS

RAIN = ev.datasets.rain()["1941":"1961-08"]  # its last year is incomplete
RECORDS = {
    "series": RAIN,
    "maxima": ev.datasets.rain().groupby(lambda day: day.year).max().rename_axis("year"),
    "events": RAIN[RAIN > 20],
}
INDEX = pd.Series(np.sin(np.arange(1900, 1970)), pd.RangeIndex(1900, 1970, name="year"), name="i")

# A value for each option, and the options that it is given with.
VALUES = {
    "per_year": (2, {}),
    "years": (100, {}),
    "duration": (3, {}),
    "statistic": ("sum", {"duration": 3}),
    "tail": ("lower", {}),
    "bound": (500, {}),
    "route": ("threshold", {}),
    "block_size": (2, {}),
    "blocks": ("sliding", {}),
    "year_start": (10, {}),
    "min_coverage": (0.9, {}),
    "threshold": (33, {}),
    "quantile": (0.9, {}),
    "threshold_rule": ("sqrt", {}),
    "k": (9, {}),
    "clustering": ("kgaps", {}),
    "method": ("lmoments", {}),
    "shape": (0.2, {}),
    "covariate": (INDEX, {}),
    "covariate_column": ("i", {}),
    "at": (0.3, {"covariate": "time"}),
    "proportional": (True, {"covariate": "time"}),
    "at_year": (1950, {}),
    "history": ((1850, 90), {}),
    "periods": ([7], {}),
    "alpha": (0.2, {}),
    "seed": (3, {}),
}
# These are the subject of other tests, since they change a label or add a section.
NOT_ABOUT_LEVELS = {"units", "title", "bayes", "compare"}
ANSWERS = {
    "default": {},
    "averaged": {"answer": "averaged"},
    "route": {"answer": "route"},
    "fixed shape": {"answer": "averaged", "shape": 0.1},
}


@cache
def baseline(kind, options):
    return ev.analyze(RECORDS[kind], **dict(options)).return_levels()


def named_in_notes(analysis, code):
    notes = [note for note in analysis.result.stage_notes if note.code == code]
    return {name for note in notes for name in note.figures["options"]}


def test_every_option_has_a_value_to_try():
    assert {*VALUES, *NOT_ABOUT_LEVELS, "answer"} == set(OPTIONS)


@pytest.mark.parametrize("answer", ANSWERS)
@pytest.mark.parametrize("kind", RECORDS)
def test_an_option_changes_the_levels_or_is_named(kind, answer):
    ignored = []
    wrongly_named = []
    for name, (value, companions) in VALUES.items():
        others = ANSWERS[answer] | companions
        try:
            analysis = ev.analyze(RECORDS[kind], **others | {name: value})
        except ev.InputError:
            continue
        if analysis.answer == "route" and answer == "default":
            assert name == "route" or name in named_in_notes(analysis, "classical_answer")
            others["answer"] = "route"
        is_unchanged = analysis.return_levels().equals(baseline(kind, tuple(others.items())))
        is_named = name in named_in_notes(analysis, "option_unused")
        # A list of events has only this route, and calendar years do not depend on per_year.
        is_explained = (kind, name) == ("events", "route") or any(
            warning.code == f"{name}_mismatch" for warning in analysis.warnings
        )
        if is_unchanged and not (is_named or is_explained):
            ignored.append(name)
        if is_named and not is_unchanged:
            wrongly_named.append(name)
    assert (ignored, wrongly_named) == ([], [])


def test_tuning_of_the_second_route_is_named():
    analysis = ev.analyze(RAIN, route="blocks", threshold=33, k=2)
    assert named_in_notes(analysis, "option_unused") == {"threshold", "k"}


def test_the_average_takes_its_years_from_year_start():
    # Moving the dates by 92 days makes the water years calendar years.
    water_years = ev.analyze(RAIN, year_start=10, answer="averaged")
    moved = ev.analyze(RAIN.shift(92, freq="D"))
    pd.testing.assert_frame_equal(water_years.return_levels(), moved.return_levels(), rtol=1e-3)
    assert not named_in_notes(water_years, "option_unused")


def test_rows_name_the_options_too():
    table = RAIN.to_frame()
    unused = ev.analyze_many(table, answer="averaged", threshold=33)
    assert "threshold was not used" in unused["reason"].item()
    assert "answer='averaged'" in ev.analyze_many(table, year_start=10).attrs["note"]
