"""Regenerate the tables: python -m benchmarks.paper_tables [PAPER ...] [--runs N]."""

import argparse
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.paper_tables import berghaus_buecher, ferreira
from benchmarks.paper_tables.compare import compare
from benchmarks.paper_tables.simulator import Simulator

HERE = Path(__file__).parent
PAPER_RUNS = {"berghaus_buecher": 10_000, "ferreira": 1000, "ferreira_ferreira": 1000}
TABLES = {
    "berghaus_buecher_1": berghaus_buecher.table_1,
    "berghaus_buecher_2": berghaus_buecher.table_2,
    "berghaus_buecher_3": berghaus_buecher.table_3,
    "ferreira_1": ferreira.tables_1_and_2,
    "ferreira_2": ferreira.tables_1_and_2,
    "ferreira_ferreira_2": ferreira.table_2,
}
# Other readings of the papers, tried on the cells that differ: name, cells, runs.
CHECKS = [
    (
        "unclipped",
        "measure == 'mse' and row in ('intervals', 'robert') and quoted_theta > 0.99",
        berghaus_buecher.table_1_unclipped,
    ),
    ("divisor_n_plus_1", "table == 'berghaus_buecher_2'", berghaus_buecher.table_2_with_n_plus_1),
    ("variance_of_z", "table == 'berghaus_buecher_3'", berghaus_buecher.table_3_with_variance_of_z),
    (
        "moving_maxima_in_every_column",
        "paper == 'ferreira' and row.str.contains('b=')",
        ferreira.from_moving_maxima,
    ),
    ("known_run", "paper == 'ferreira' and row.str.contains('q=')", ferreira.with_known_run),
    (
        "first_intervals_formula",
        "paper == 'ferreira_ferreira' and row == 'intervals'",
        ferreira.with_first_formula,
    ),
    (
        "same_threshold_for_cycles",
        "paper == 'ferreira_ferreira' and row.str.startswith('cycles_')",
        partial(ferreira.table_2, cycle_threshold="same"),
    ),
    (
        "cycle_ends",
        "paper == 'ferreira_ferreira' and process.str.contains('GARCH|Logistic') "
        "and row not in ('runs', 'intervals')",
        ferreira.with_cycle_ends,
    ),
]


def regenerate(paper, simulate):
    """Every cell of a paper's tables as the paper describes it, and then under the checks."""
    cells = pd.read_csv(HERE / "published.csv", dtype={"published": str})
    cells = cells.assign(paper=cells["table"].str[:-2]).query("paper == @paper")
    work = [("as_described", cell, TABLES[cell.table]) for cell in cells.itertuples(index=False)]
    for name, which, make in CHECKS:
        work += [(name, cell, make) for cell in cells.query(which).itertuples(index=False)]
    for name, cell, make in list(work):
        if name == "variance_of_z" and cell.process in berghaus_buecher.AS_ARCH:
            process, theta = berghaus_buecher.AS_ARCH[cell.process]
            work.append(
                (f"{name}_on_arch", cell._replace(process=process, quoted_theta=theta), make)
            )
    rows = [
        {"reading": name}
        | cell._asdict()
        | compare(cell, make(simulate, cell.process, cell.row), PAPER_RUNS[paper])
        for name, cell, make in work
    ]
    table = pd.DataFrame(rows).drop(columns="paper").astype({"block_size": "Int64"})
    table["z"] = table["z"].clip(-99, 99)  # clipped estimates can have no spread at all
    return table.round({"ours": 4, "ours_se": 4, "z": 1})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("papers", nargs="*", metavar="PAPER", help=", ".join(PAPER_RUNS))
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--output", type=Path, default=HERE.parent / "results")
    parser.add_argument("--cache", help="a folder to resume from; empty it when the code changes")
    given = parser.parse_args()
    if not set(given.papers) <= set(PAPER_RUNS):
        parser.error(f"PAPER is one of {', '.join(PAPER_RUNS)}")
    simulate = Simulator(given.runs, given.workers, given.cache)
    given.output.mkdir(parents=True, exist_ok=True)
    for paper in given.papers or PAPER_RUNS:
        table = regenerate(paper, simulate)
        table["command"] = f"python -m benchmarks.paper_tables {paper} --runs {given.runs}"
        table.to_csv(given.output / f"paper_{paper}.csv", index=False)
        agrees = (table["z"].abs() <= 3).groupby([table["reading"], table["table"]], sort=False)
        print(agrees.agg(cells="size", within_3_se="sum"), end="\n\n")


if __name__ == "__main__":
    main()
