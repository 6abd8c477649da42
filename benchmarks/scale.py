"""Time and memory by depot size, and bulk tanks beside cylinders: python -m benchmarks.scale"""

import random

import planning
from benchmarks.solver_runs import invent_problem, run_solve

LITRES = 1000  # to a cylinder, so that a site of 50 becomes a tank of 50,000


def in_litres(problem: planning.Problem) -> planning.Problem:
    """The same depot with bulk tanks. Quantities are blurred, so that no common divisor gives the game away."""
    data, blur = problem.to_dict(), random.Random(0)
    data["fleet"]["capacity"] *= LITRES
    for site in data["customers"]:
        del site["empty"]
        site["capacity"] = site["capacity"] * LITRES + blur.randrange(50)
        site["full"] = site["full"] * LITRES + blur.randrange(50)
        site["demand"] = [max(0, demand * LITRES - blur.randrange(10)) for demand in site["demand"]]
        site["safety_stock"] = [stock * LITRES for stock in site["safety_stock"]]
        for name, power in (("holding_cost", 1), ("terminal_value", 1), ("first_day_value", 1), ("tracking_weight", 2)):
            site[name] /= LITRES**power
    return planning.Problem.from_dict(data)


def report(label: str, problem: planning.Problem, limit: int) -> None:
    result, seconds, megabytes = run_solve(problem, "--time-limit", limit)
    print(
        f"{label:26} limit {limit:2} s: {seconds:4.1f} s, {megabytes:4.0f} MB, {len(result.shortages)} shortages, "
        f"objective {result.objective:8.1f}, {result.iterations:,} iterations",
        flush=True,
    )


def main() -> None:
    print("12 days with time windows; target: 1,000 customers without shortages in 60 s and 2 GB")
    small = invent_problem(12, customers=100)
    report("100 customers", small, 10)
    report("100 customers, in litres", in_litres(small), 10)
    report("300 customers", invent_problem(12, customers=300), 20)
    large = invent_problem(12, customers=1000)
    report("1,000 customers", large, 10)
    report("1,000 customers", large, 55)


if __name__ == "__main__":
    main()
