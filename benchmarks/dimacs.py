"""Gaps to the best known values of the DIMACS inventory routing instances: python -m benchmarks.dimacs FOLDER"""

import argparse
import csv
import random
import statistics
from pathlib import Path

from benchmarks.solver_runs import run_solve


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds NAME.dat, best_known.csv and sample.txt")
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--draw", type=int, help="run this many drawn from outside the sample instead")
    parser.add_argument("--referee", type=Path)
    options = parser.parse_args()
    with (options.folder / "best_known.csv").open() as table:
        best = {row["instance"]: float(row["best_known"]) for row in csv.DictReader(table)}
    names = (options.folder / "sample.txt").read_text().split()
    if options.draw:
        names = random.Random(0).sample(sorted(best.keys() - set(names)), options.draw)
    gaps, longest = [], 0.0
    for name in names:
        run = run_solve(options.folder / f"{name}.dat", "--time-limit", options.time_limit, referee=options.referee)
        gaps.append(float("inf") if run.result.shortages else 100 * (run.result.objective / best[name] - 1))
        longest = max(longest, run.seconds)
        print(f"{name:18} {run.result.objective:10.2f} {gaps[-1]:+6.2f}% {run.seconds:5.1f} s", flush=True)
    print(f"mean {statistics.mean(gaps):+.3f}% (target 0.3), worst {max(gaps):+.2f}% (1.5), longest {longest:.1f} s")


if __name__ == "__main__":
    main()
