import pytest

import evworkbench as ev
from evworkbench.simulation.parse import parse_estimator, parse_processes
from evworkbench.simulation.processes import GARCH, CauchyAR, MovingMaxima, UniformAR


@pytest.mark.parametrize(
    ("text", "process"),
    [
        (" garch(0.25, beta=.7) ", GARCH(0.25, 0.7)),
        ("CauchyAR(-3/5)", CauchyAR(-0.6)),
        ("UniformAR(2)", UniformAR(2)),
        ("MovingMaxima([1/3, 1/6, 1/2])", MovingMaxima([1 / 3, 1 / 6, 1 / 2])),
    ],
)
def test_process(text, process):
    assert parse_processes(text) == [process]


@pytest.mark.parametrize("name", ["berghaus_buecher", "ferreira"])
def test_sets_and_the_names_in_a_table_are_read(name):
    processes = getattr(ev.processes, name)()
    assert parse_processes(name) == parse_processes(f"{name}()") == processes
    assert [parse_processes(repr(process))[0] for process in processes] == processes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("AR(0.5)", "not known. Use 'ARCH'"),
        ("", "not known"),
        ("ARMAX", r"Write ARMAX\(alpha\)"),
        ("ARMAX(0.5", "cannot be read"),
        ("ARMAX(0,5)", "cannot be read"),
        ("ARMAX(rho=0.5)", "cannot be read"),
        ("ARMAX(1/0)", "cannot be read"),
        ("ARMAX(abs(0.5))", "cannot be read"),
        ("ARMAX(0.5).sample(3)", "cannot be read"),
        ("ferreira(1)", "cannot be read"),
        ("ARMAX(2)", "must lie in"),
    ],
)
def test_bad_process(text, message):
    with pytest.raises(ev.InputError, match=message):
        parse_processes(text)


def test_estimator():
    assert parse_estimator("intervals") == ("intervals", {})
    assert parse_estimator("northrop:block_size=64, 128:bias=none") == (
        "northrop",
        {"block_size": [64, 128], "bias": ["none"]},
    )
    assert parse_estimator("kgaps:quantile=.95:censored=false")[1] == {
        "quantile": [0.95],
        "censored": [False],
    }


@pytest.mark.parametrize(
    "text", ["runs:", "runs:k", "runs:k=1,", "runs:k=1:k=2", "runs:k=1,quantile=0.9"]
)
def test_bad_estimator(text):
    with pytest.raises(ev.InputError, match="cannot be read"):
        parse_estimator(text)
