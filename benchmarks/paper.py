"""The paper's example at its eight alphas, by both engines: python -m benchmarks.paper"""

from benchmarks.solver_runs import run_solve
from tankplan.simulation.paper import OPTIMA, paper_problem


def main() -> None:
    print("targets: exact proves each optimum within 60 s, and auto finds it in 3 s")
    for alpha, optimum in OPTIMA.items():
        line = f"alpha {alpha:<4} optimum {optimum:5}"
        for engine, limit in (("exact", 60), ("auto", 3)):
            result, seconds, _ = run_solve(paper_problem(alpha), "--engine", engine, "--time-limit", limit)
            line += f" | {engine} {result.objective:5.1f} {result.status:8} {seconds:4.1f} s"
        print(line, flush=True)


if __name__ == "__main__":
    main()
