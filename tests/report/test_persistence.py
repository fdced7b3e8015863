"""What the report says about how long extremes last."""

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev
from evworkbench.analysis.pipeline import analyze_record
from evworkbench.analysis.settings import Settings
from evworkbench.analysis.source import Source
from evworkbench.record import Record
from evworkbench.report.sections.persistence import persistence_parts
from evworkbench.report.sentences import clustering

pytestmark = pytest.mark.filterwarnings("ignore::evworkbench.FitWarning")

FLOW = ev.datasets.rain().ewm(halflife=10).mean()["1915":"1950"].rename("flow")


def analysed(data, **options):
    settings = Settings.of({"block_size": "year", **options})
    record = Record.of(data, settings.tail)
    return analyze_record(record, settings, Source.in_memory(data, record, None))


def parts(data, **options):
    return persistence_parts(analysed(data, **options))


@pytest.mark.parametrize(
    ("options", "within", "across"),
    [({}, "min", "max"), ({"tail": "lower", "bound": 0}, "max", "min")],
)
def test_the_figures_are_those_of_pandas_and_of_the_clusters(options, within, across):
    flow = FLOW.copy()
    flow.iloc[[500, 4000]] = np.nan
    paragraph, _, _, table = parts(flow, **options)

    tail = options.get("tail", "upper")
    days = ev.clusters(flow, quantile=0.98, tail=tail).table["duration"].dt.days
    assert f"in {days.size} clusters" in paragraph
    assert f"cluster lasted {days.quantile(0.5, 'lower')} days" in paragraph
    assert f"longest lasted {days.max()} days" in paragraph

    assert len(table.cells) == 5
    for label, (median, extreme, ending) in table.cells.iterrows():
        sustained = flow.rolling(int(label.split()[0])).agg(within)
        annual = sustained.groupby(flow.index.year).agg(across)
        rounding = 0.51 * 10.0 ** -len(extreme.partition(".")[2])
        assert float(median) == pytest.approx(annual.median(), abs=rounding)
        assert float(extreme) == pytest.approx(annual.agg(across), abs=rounding)
        assert sustained[ending] == annual.agg(across)


def test_with_a_duration_it_describes_the_series_itself():
    plain = parts(FLOW)
    averaged = parts(FLOW, duration="7D")
    assert averaged[0].startswith(plain[0])
    assert "not the 7-day mean flow" in averaged[0]
    pd.testing.assert_frame_equal(averaged[-1].cells, plain[-1].cells)


def test_the_theta_of_a_running_statistic_is_qualified():
    assert "Overlapping windows" in clustering(analysed(FLOW, duration="7D"))
    assert "Overlapping windows" not in clustering(analysed(FLOW))


def test_without_dates_it_counts_values():
    paragraph, _, _, table = parts(ev.datasets.newlyn(), per_year=584.4, block_size=20)
    assert "15 hours apart" in paragraph
    assert table.cells.index[0] == "1 value"


def test_it_is_left_out_if_the_extremes_are_all_tied():
    assert parts(FLOW.clip(upper=FLOW.quantile(0.97)), block_size=30) == []
