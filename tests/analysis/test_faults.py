"""Small invented records on which release 0.1 gave a wrong number, or none."""

import json

import pytest

import evworkbench as ev


def test_storm_peaks(faults, command):
    status, out, _ = command("levels", faults / "storm_peaks.csv", "--threshold", "2", "--json")
    assert (status, json.loads(out)["warnings"]) == (0, [])
    assert json.loads(out)["return_levels"][-1]["level"] == pytest.approx(2.98, abs=0.005)
    automatic = ev.analyze(ev.read(faults / "storm_peaks.csv")).return_levels(100)
    assert automatic.level[100] == pytest.approx(2.98, abs=0.2)


def test_low_flow_minima(faults):
    analysis = ev.analyze(ev.read(faults / "low_flow_minima.csv"), tail="lower")
    assert analysis.return_levels(100).level[100] == 0
    assert analysis.warnings[0].code == "zero_bound_assumed"


def test_half_year_prices(faults, command):
    arguments = "levels", faults / "half_year_prices.csv", "--transform", "losses"
    out = command(*arguments, "--route", "threshold")[1]
    shown = [line.split()[2] for line in out.splitlines() if " years " in line]
    levels = json.loads(command(*arguments, "--route", "threshold", "--json")[1])["return_levels"]
    assert [*map(float, shown)] == pytest.approx([row["level"] for row in levels], rel=0.05)


def test_bounded_tail(faults):
    values = ev.read(faults / "bounded_tail.txt")
    with pytest.warns(ev.FitWarning, match="no regular maximum"):
        ev.parameter_stability(values)
    assert ev.mean_excess(values).table["estimate"].notna().all()
    assert ev.GPD(values).fit(method="lmoments").parameters()["shape"] < -0.7


def test_slow_spring(faults):
    routes = ev.analyze(ev.read(faults / "slow_spring.csv")).to_dict()["routes"]
    assert [row["period"] for row in routes["threshold"]["return_levels"]][-3:] == [10, 50, 100]
