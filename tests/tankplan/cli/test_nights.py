import csv
import io
import json
import re
import sys

import pytest

import planning
from tankplan.cli import main

pytestmark = pytest.mark.usefixtures("solves", "set_clock")
MON = "--date 2026-06-01"


@pytest.fixture
def tankplan(tiny, monkeypatch, capsys):
    """Run a command on the tiny depot. Gives standard output, or standard error if it is meant to fail."""

    def run(line, status=0):
        command, *options = line.split()
        monkeypatch.setattr(sys, "argv", ["tankplan", command, str(tiny.folder), *options])
        with pytest.raises(SystemExit) as ended:
            main()
        said = capsys.readouterr()
        assert ended.value.code == status, said.err
        return said.err if status else said.out

    return run


def test_the_second_night_shows_its_warm_start(tankplan):
    assert "Started cold: no earlier plan" in tankplan(f"run {MON}")
    assert "Started warm, from the plan of 2026-06-01" in tankplan("run --date 2026-06-02")
    plan = json.loads(tankplan("plan --date 2026-06-02 --format json"))
    assert (plan["date"], plan["revision"], plan["warm_start"], plan["warm_from"]) == (
        "2026-06-02",
        1,
        True,
        "2026-06-01",
    )


def test_every_format_gives_the_same_stops(tankplan):
    tankplan(f"run {MON}")
    stops = [stop for route in json.loads(tankplan(f"plan {MON} --format json"))["routes"] for stop in route["stops"]]
    rows = list(csv.DictReader(io.StringIO(tankplan(f"plan {MON} --format csv"))))
    table = tankplan(f"plan {MON}")
    assert {"007", "A"} <= {stop["customer"] for stop in stops}
    for stop, row in zip(stops, rows, strict=True):
        cells = [str(stop[name]) for name in ("start", "customer", "name", "deliver", "collect")]
        assert cells == [row[name] for name in ("start", "customer", "name", "deliver", "collect")]
        assert re.fullmatch(r"\d\d:\d\d", stop["start"])
        assert re.search(r"\s+".join(cells), table)


def test_the_day_defaults_to_today_in_the_depots_zone(tankplan, set_clock):
    set_clock("2026-05-31T22:30Z")
    assert json.loads(tankplan("run --format json"))["date"] == "2026-06-01"
    assert "2026-06-01: revision 1 (live" in tankplan("plan")


def test_customers_text_stays_text(tiny, tankplan):
    tiny.append("customers.csv", '=1+1,"@SUM(A1), [red]x[/red]",52.0,5.1,10,3\n')
    tiny.readings("more.csv", "=1+1,2026-05-31 00:00,3", "=1+1,2026-06-01 00:00,1")
    tankplan(f"run {MON}")
    rows = csv.DictReader(io.StringIO(tankplan(f"plan {MON} --format csv")))
    assert ("'=1+1", "'@SUM(A1), [red]x[/red]") in [(row["customer"], row["name"]) for row in rows]
    assert "[red]x[/red]" in tankplan(f"plan {MON}")
    assert "\n'=1+1,2026-05-31,2\n" in tankplan("consumption")


def test_consumption_ingests_first(tankplan):
    assert tankplan("consumption").splitlines()[:3] == ["customer,date,demand", "007,2026-05-29,4", "007,2026-05-30,4"]


def test_backfill_prints_a_line_a_day(tankplan):
    tankplan(f"run {MON}")
    lines = tankplan("backfill --from 2026-06-01 --to 2026-06-02").splitlines()
    assert [line.partition(":")[0] for line in lines] == [
        "2026-06-01 revision 1 (cold, unchanged)",
        "2026-06-02 revision 1 (warm)",
    ]


def test_revisions_are_listed_and_compared(tiny, tankplan):
    tankplan(f"run {MON}")
    assert "only one revision" in tankplan(f"diff {MON}", 2)
    tiny.edit("customers.csv", "007,Smithy,52.1,5.0,20,4\n", "")
    tiny.readings("fix.csv", "A,2026-06-01 00:00,0")
    tankplan(f"run {MON} --seed 7")
    listed = json.loads(tankplan(f"revisions {MON} --format json"))
    assert [(each["revision"], each["of_record"], each["seed"]) for each in listed] == [(1, False, 0), (2, True, 7)]
    assert re.search(r"\*2 +hindsight", tankplan(f"revisions {MON}"))
    found = json.loads(tankplan(f"diff {MON} --format json"))
    assert ("007", "dropped") in [(change["customer"], change["what"]) for change in found["stops"]]
    inputs = [tuple(change.values()) for change in found["inputs"]]
    assert {("A", "full", "2", "0"), ("", "seed", "0", "7"), ("007", "customer removed", "", "")} <= set(inputs)
    assert "customer added" in tankplan(f"diff 2 1 {MON}")
    assert "The stops are the same" in tankplan(f"diff 2 2 {MON}")


def test_resolve_solves_the_stored_problem_and_stores_nothing(tiny, tankplan, solves):
    tankplan("backfill --from 2026-06-01 --to 2026-06-02")
    (tiny.folder / "customers.csv").unlink()
    problem = planning.Problem.from_dict(json.loads(tankplan("resolve --date 2026-06-02 --problem")))
    result = json.loads(tankplan("resolve --date 2026-06-02"))
    assert planning.check(problem, planning.Plan.from_dict(result)).objective == pytest.approx(result["objective"])
    tankplan("resolve --date 2026-06-02 --cold")
    assert solves[1] is not None
    assert solves[2:] == [solves[1], None]
    assert tiny.sql("SELECT count(*) FROM drafts") == [(2,)]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("plan --date 2026-06-09", "no plan for 2026-06-09"),
        ("diff --date 2026-06-09", "no plan for 2026-06-09"),
        (f"plan {MON} --revision 5", "no revision 5"),
        ("run --date 1/6/2026", "2026-06-01"),
        ("run --date 0001-01-01", "0001-01-01"),
        ("run --date 9999-12-31", "9999-12-31"),
        (f"run {MON} --alpha nan", "alpha must be"),
        (f"run {MON} --time-limit 0", "time limit must be"),
        ("backfill --from 2026-06-02 --to 2026-06-01", "before it starts"),
    ],
)
def test_bad_input_gets_a_message(tankplan, line, message):
    tankplan(f"run {MON}")
    assert message in tankplan(line, 2)


def test_a_database_fault_gets_a_message(tiny, tankplan, monkeypatch):
    monkeypatch.setenv("TANKPLAN_DATABASE_URL", f"sqlite:///{tiny.folder}/no/such/folder.db")
    assert "folder.db: unable to open" in tankplan(f"run {MON}", 1)
