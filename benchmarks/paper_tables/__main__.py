"""Regenerate the tables: python -m benchmarks.paper_tables [PART ...] [--runs N]."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from benchmarks.common import RESULTS, parse_with_parts
from benchmarks.paper_tables import berghaus_buecher, ferreira
from benchmarks.paper_tables.compare import compare
from benchmarks.paper_tables.simulator import Simulator

HERE = Path(__file__).parent
# The number of simulated series behind each paper's figures.
PAPER_RUNS = {"berghaus_buecher": 10_000, "ferreira": 1000, "ferreira_ferreira": 1000}
# For each table, a function of (simulator, process, row) that returns the runs of one cell.
TABLES = {
    "berghaus_buecher_1": berghaus_buecher.table_1,
    "berghaus_buecher_2": berghaus_buecher.table_2,
    "berghaus_buecher_3": berghaus_buecher.table_3,
    "ferreira_1": ferreira.tables_1_and_2,
    "ferreira_2": ferreira.tables_1_and_2,
    "ferreira_ferreira_2": ferreira.table_2,
}
GREATEST_Z = 99  # z is infinite where clipped estimates have no spread


class Reading(NamedTuple):
    """Another reading of a paper, which is tried on the cells that a pandas query selects."""

    name: str
    query: str
    simulate_cell: Callable


OTHER_READINGS = [
    Reading(
        "unclipped",
        "measure == 'mse' and row in ('intervals', 'robert') and quoted_theta > 0.99",
        berghaus_buecher.table_1_unclipped,
    ),
    Reading(
        "divisor_n_plus_1", "table == 'berghaus_buecher_2'", berghaus_buecher.table_2_with_n_plus_1
    ),
    Reading(
        "variance_of_z",
        "table == 'berghaus_buecher_3'",
        berghaus_buecher.table_3_with_variance_of_z,
    ),
    Reading(
        "moving_maxima_in_every_column",
        "paper == 'ferreira' and row.str.contains('b=')",
        ferreira.from_moving_maxima,
    ),
    Reading("known_run", "paper == 'ferreira' and row.str.contains('q=')", ferreira.with_known_run),
    Reading(
        "first_intervals_formula",
        "paper == 'ferreira_ferreira' and row == 'intervals'",
        ferreira.with_first_formula,
    ),
    Reading(
        "same_threshold_for_cycles",
        "paper == 'ferreira_ferreira' and row.str.startswith('cycles_')",
        partial(ferreira.table_2, cycle_threshold="same"),
    ),
    Reading(
        "cycle_ends",
        "paper == 'ferreira_ferreira' and process.str.contains('GARCH|Logistic') "
        "and row not in ('runs', 'intervals')",
        ferreira.with_cycle_ends,
    ),
]


def published_cells(paper):
    """Return a row for each figure in the paper's tables."""
    cells = pd.read_csv(HERE / "published.csv", dtype={"published": str})
    cells["paper"] = cells["table"].str.replace(r"_\d$", "", regex=True)
    return cells[cells["paper"] == paper]


def cells_under_each_reading(cells):
    """Yield the name of a reading, a cell, and the function that simulates it."""
    for cell in cells.itertuples(index=False):
        yield "as_described", cell, TABLES[cell.table]
    for reading in OTHER_READINGS:
        for cell in cells.query(reading.query).itertuples(index=False):
            yield reading.name, cell, reading.simulate_cell
    for cell in cells.itertuples(index=False):
        if cell.table == "berghaus_buecher_3" and cell.process in berghaus_buecher.AS_ARCH:
            process, theta = berghaus_buecher.AS_ARCH[cell.process]
            arch_cell = cell._replace(process=process, quoted_theta=theta)
            yield "variance_of_z_on_arch", arch_cell, berghaus_buecher.table_3_with_variance_of_z


def regenerate(paper, simulator):
    """Return every cell of a paper as the paper describes it, and then under the other readings."""
    rows = []
    for reading, cell, simulate_cell in cells_under_each_reading(published_cells(paper)):
        runs = simulate_cell(simulator, cell.process, cell.row)
        comparison = compare(cell, runs, PAPER_RUNS[paper])
        rows.append({"reading": reading} | cell._asdict() | comparison)
    table = pd.DataFrame(rows).drop(columns="paper").astype({"block_size": "Int64"})
    table["z"] = table["z"].clip(-GREATEST_Z, GREATEST_Z)
    return table.round({"ours": 4, "ours_se": 4, "z": 1})


def print_agreement(table):
    agrees = table["z"].abs() <= 3
    by_table = agrees.groupby([table["reading"], table["table"]], sort=False)
    print(by_table.agg(cells="size", within_3_se="sum"), end="\n\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--output", type=Path, default=RESULTS)
    parser.add_argument("--cache", help="a folder to resume from; empty it when the code changes")
    arguments = parse_with_parts(parser, PAPER_RUNS)
    simulator = Simulator(arguments.runs, arguments.workers, arguments.cache)
    arguments.output.mkdir(parents=True, exist_ok=True)
    for paper in arguments.parts:
        table = regenerate(paper, simulator)
        table["command"] = f"python -m benchmarks.paper_tables {paper} --runs {arguments.runs}"
        table.to_csv(arguments.output / f"paper_{paper}.csv", index=False)
        print_agreement(table)


if __name__ == "__main__":
    main()
