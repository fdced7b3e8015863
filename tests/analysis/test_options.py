"""Each option is a keyword, a flag and a key of a model file, and is stored with the result."""

import inspect
import re
import tomllib

import pytest

import evworkbench as ev
from evworkbench.analysis import settings
from evworkbench.analysis.settings import DEFAULTS, OPTIONS
from evworkbench.models.threshold_theta import CLUSTERINGS
from evworkbench.tails.estimate import METHODS
from tests.release.snapshot import flags


@pytest.mark.parametrize("function", [ev.analyze, ev.analyze_many])
def test_each_option_is_a_typed_keyword_with_its_default(function):
    parameters = inspect.signature(function).parameters
    assert {name: parameters[name].default for name in OPTIONS} == DEFAULTS
    own = {"data", "pool", "dim", "workers", "client", "progress"}
    assert parameters.keys() - OPTIONS.keys() <= own
    assert all(each.annotation is not each.empty for each in parameters.values())


def test_each_option_is_in_the_docstring():
    parameters, _, _ = inspect.getdoc(ev.analyze).partition("\nReturns\n")
    listed = re.findall(r"(?m)^([\w, ]+) : ", parameters)
    assert {*", ".join(listed).split(", ")} == {"data", *OPTIONS}


def test_each_option_is_a_flag():
    wanted = {"--" + name.replace("_", "-") for name in OPTIONS}
    missing = {name: wanted - set(flags()[name]) for name in ("report", "levels", "many")}
    assert missing == {"report": set(), "levels": set(), "many": {"--bayes", "--seed"}}


def test_the_words_are_those_of_the_models():
    assert (settings.Clustering.__args__, settings.Method.__args__) == (CLUSTERINGS, METHODS)


def test_what_was_given_is_stored():
    given = {"units": "m", "shape": 0.0, "periods": [20], "alpha": 0.1}
    result = ev.analyze(ev.datasets.portpirie(), **given).to_dict()
    sections = tomllib.loads(result["model_file"])
    assert result["options"] == given
    assert {name: sections[OPTIONS[name].section][name] for name in given} == given


def test_repr_gives_theta_and_the_longest_level():
    analysis = ev.analyze(ev.datasets.rain(), units="mm", route="blocks")
    level = analysis.return_levels(100).level[100]
    assert f"theta {analysis.theta:.2f}, 100-year level {level:.1f} mm" in repr(analysis)
