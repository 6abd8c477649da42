import re
from datetime import date
from pathlib import Path

import pytest
from sqlalchemy import inspect

from tankplan import night, store

pytestmark = pytest.mark.usefixtures("database", "solves", "set_clock")
MON = date(2026, 6, 1)


def test_the_views_give_the_plan_of_record(tiny, set_clock):
    set_clock("2026-06-01T02:05+02:00")
    night.run_night(tiny.folder, MON)
    tiny.readings("fix.csv", "A,2026-06-01 00:00,0")
    summary = night.run_night(tiny.folder, MON)
    tiny.readings("fix.csv", "A,2026-06-01 00:00,30")
    list(night.backfill(tiny.folder, MON, MON))

    names = ("depot", "revision", "live", "routes", "stops", "delivered", "collected")
    figures = summary.to_dict()
    assert tiny.sql(f"SELECT {', '.join(names)} FROM plan_of_record") == [tuple(figures[name] for name in names)]
    assert tiny.sql("SELECT km FROM plan_of_record")[0][0] == pytest.approx(figures["km"], abs=0.05)
    assert tiny.sql("SELECT customer, name, start, deliver, collect, km FROM plan_stops ORDER BY truck, stop") == [
        tuple(vars(stop).values()) for stop in summary.plan.stops
    ]
    driven = store.planned_deliveries(store.open_store(tiny.folder), MON, MON)
    assert (figures["revision"], driven["delivered"].sum()) == (2, figures["delivered"])


def test_the_run_out_list_says_who_runs_short_when_and_why(tiny):
    tiny.edit("depot.toml", "vehicles = 2\ncapacity = 60", "vehicles = 1\ncapacity = 1")
    shortages = night.run_night(tiny.folder, MON).plan.shortages
    first = next(each for each in shortages if each.customer == "A")
    columns = "customer, days_left, CAST(runs_out_on AS TEXT), CAST(short_on AS TEXT), short_by, short_reason"
    assert tiny.sql(f"SELECT {columns} FROM run_out_list WHERE customer <> '007' ORDER BY days_left") == [
        ("A", 0, "2026-06-01", "2026-06-01", first.amount, first.reason),
        ("B", 30, "2026-07-01", None, None, None),
    ]


def test_every_column_of_every_view_is_documented(tiny):
    manual = (Path(__file__).parents[3] / "docs/store.md").read_text()
    with store.register_depot(tiny.folder, "Tiny").read() as connection:
        views = {view: inspect(connection).get_columns(view) for view in inspect(connection).get_view_names()}
    assert len(views) == 4
    for view, columns in views.items():
        section = manual.partition(f"### `{view}`")[2].partition("\n#")[0]
        assert {column["name"] for column in columns} - {"depot", "date"} <= set(re.findall(r"`(\w+)`", section))
