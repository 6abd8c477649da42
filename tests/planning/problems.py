"""Tiny named problems, and random ones."""

from hypothesis import strategies as st

from planning import Plan, Problem, Route, Stop


def problem(*customers, vehicles=1, truck=10, **fields):
    """Customers are named a, b, c...; by default every leg costs 10."""
    nodes = range(len(customers) + 1)
    return Problem.from_dict(
        {
            "horizon": len(customers[0]["demand"]),
            "fleet": {"vehicles": vehicles, "capacity": truck},
            "customers": [
                {"id": chr(ord("a") + index), "capacity": 10, "full": 0} | customer
                for index, customer in enumerate(customers)
            ],
            "cost": [[10 * (here != there) for there in nodes] for here in nodes],
        }
        | fields
    )


def plan(*days):
    """A day is a list of routes, and a route a list of Stop arguments."""
    return Plan(tuple(tuple(Route(tuple(Stop(*stop) for stop in route)) for route in day) for day in days))


def deliveries(result):
    return [{stop.customer: stop.deliver for route in routes for stop in route.stops} for routes in result.plan.days]


def unmet(result):
    return [(shortage.customer, shortage.day, shortage.amount) for shortage in result.shortages]


@st.composite
def random_problems(draw, most_customers=3, most_days=3, crowded=False):
    """One-way costs and times that ignore the triangle inequality, calendars, bulk tanks and shortages."""
    random = draw(st.randoms(use_true_random=True))
    count, horizon = random.randint(1, most_customers), random.randint(1, most_days)

    def daily(low, high):
        return [random.randint(low, high) for _ in range(horizon)]

    def matrix(low, high):
        return [[random.randint(low, high) * (i != j) for j in range(count + 1)] for i in range(count + 1)]

    def customer():
        capacity, early = random.randint(3, 12), random.randint(0, 8)
        full = random.randint(0, capacity + 2 * crowded)
        return {
            "capacity": capacity,
            "full": full,
            "empty": random.choice([None, *[random.randint(0, capacity - full + 5 * crowded)] * 3]),
            "minimum": random.choice([0, 0, 0, min(full, 1)]),
            "demand": daily(0, 5),
            "safety_stock": [level / 2 for level in daily(0, 8)],
            "tracking_weight": random.choice([0, 1, 4]),
            "holding_cost": random.choice([0, 0.5, 2]),
            "terminal_value": random.choice([0, 0, 3]),
            "first_day_value": random.choice([0, 0, 1]),
            "window": [early, early + random.randint(1, 12)],
            "service_time": random.choice([0, 1]),
            "delivery_days": [random.random() < 0.85 for _ in range(horizon)],
        }

    supply = {"stock": random.randint(0, 30), "production": random.randint(0, 8), "holding_cost": 0.25}
    return problem(
        *(customer() for _ in range(count)),
        vehicles=random.randint(1, 1 + count // 2),
        truck=random.randint(4, 14),
        cost=matrix(1, 30),
        travel_time=random.choice([None, matrix(1, 7), matrix(1, 7)]),
        depot={"window": [0, 22]} | random.choice([{}, {}, {}, supply]),
        alpha=random.choice([0, 0.3, 0.8, 1]),
        capacity_rule=random.choice(["on_delivery", "end_of_day"]),
        tracking=random.choice(["symmetric", "shortfall"]),
    )
