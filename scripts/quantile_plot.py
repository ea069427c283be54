"""Draws a quantile plot: for each tool, the processor time of its n-th fastest solved task.

A table has the tab-separated columns `outcome` and `cpu_s`, as `bench.py --tsv` writes them.
"""

import argparse
import csv
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from runner import ROOT

UNSOLVED = ("unknown", "wrong", "error", "bad-witness")


def solved_times(table: Path) -> list[float]:
    with table.open(newline="") as file:
        rows = csv.DictReader(file, delimiter="\t")
        return sorted(float(row["cpu_s"]) for row in rows if row["outcome"] not in UNSOLVED)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", nargs=2, action="append", required=True, metavar=("NAME", "TABLE"))
    parser.add_argument("--title", default="")
    parser.add_argument("--output", type=Path, default=ROOT / "docs/quantiles.svg")
    args = parser.parse_args()

    figure = Figure(figsize=(7, 3.6), layout="constrained")
    axes = figure.subplots()
    for name, table in args.series:
        times = solved_times(Path(table))
        axes.semilogy(range(1, len(times) + 1), times, label=f"{name} ({len(times)})")
    axes.set(xlabel="tasks solved", ylabel="processor time of one task (s)", title=args.title, xlim=(0, None))
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left")
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "backwit"}):
        figure.savefig(args.output, metadata={"Date": None})


if __name__ == "__main__":
    main()
