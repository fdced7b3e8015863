from types import SimpleNamespace

import pandas as pd
import pytest

from benchmarks.paper_tables.__main__ import HERE, TABLES
from benchmarks.paper_tables.compare import compare
from benchmarks.paper_tables.simulator import Simulator


@pytest.mark.parametrize("table", TABLES)
def test_the_last_cell_of_each_table_is_regenerated(table):
    cells = pd.read_csv(HERE / "published.csv").assign(paper=table[:-2])
    *_, cell = cells[cells.table == table].itertuples()
    result = compare(cell, TABLES[table](Simulator(runs=4), cell.process, cell.row), 1000)
    assert result["runs"] == 4 and result["ours"] >= 0


def test_z_allows_for_rounding_and_for_both_simulations():
    estimates = {"estimate": [0.5, 0.7], "unclipped": [0.5, 0.7], "lower": 0, "upper": 1}
    runs = pd.DataFrame(estimates | {"warned": False, "reason": ""})
    cell = {"paper": "ferreira", "row": "runs", "measure": "abias", "quoted_theta": 0.5}
    assert compare(SimpleNamespace(**cell, published="0.100"), runs, 2)["z"] == 0
    result = compare(SimpleNamespace(**cell, published="0.400"), runs, 2)
    assert (result["ours"], result["ours_se"]) == pytest.approx((0.1, 0.1))
    assert result["z"] == pytest.approx((0.1 - 0.3995) / (0.1 * 2**0.5))
