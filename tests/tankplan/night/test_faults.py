"""Kills, races and dropped connections, with real processes."""

import multiprocessing
import os
import signal
from datetime import date

import pytest
from sqlalchemy import Engine, event

from tankplan import night, store

pytestmark = pytest.mark.usefixtures("solves", "set_clock")
MON, TUE, WED = (date(2026, 6, day) for day in (1, 2, 3))
fork = multiprocessing.get_context("fork")


def at_once(*jobs):
    """Run each job in a process of its own, and give the exit codes."""
    start = fork.Barrier(len(jobs))
    processes = [fork.Process(target=lambda job=job: (start.wait(), job()), daemon=True) for job in jobs]
    for process in processes:
        process.start()
    for process in processes:
        process.join(120)
    return [process.exitcode for process in processes]


def after(words, action):
    """Act once a statement with those words has run, inside its transaction. Returns a function that stops this."""

    def listen(connection, cursor, statement, *_):
        if words in statement:
            action(cursor)

    event.listen(Engine, "after_cursor_execute", listen)
    return lambda: event.remove(Engine, "after_cursor_execute", listen)


def plan_rows(depot):
    return [depot.sql(f"SELECT count(*) FROM {table}")[0][0] for table in ("revisions", "routes", "stops")]


def test_a_kill_at_any_step_leaves_no_part_of_a_plan(tiny, database, solves):
    def killed_after(words):
        after(words, lambda _: os.kill(os.getpid(), signal.SIGKILL))
        night.run_night(tiny.folder, MON)

    assert at_once(lambda: killed_after("CREATE TABLE stops")) == [-signal.SIGKILL]
    for table in ("depots", "readings", "forecasts", "consumption", "drafts", "revisions", "routes", "stops"):
        assert at_once(lambda table=table: killed_after(f"INSERT INTO {table}")) == [-signal.SIGKILL]
        assert tiny.sql(f"SELECT count(*) FROM {table}") == [(0,)]
        assert plan_rows(tiny) == [0, 0, 0]
    summary = night.run_night(tiny.folder, MON)
    assert plan_rows(tiny) == [1, len(summary.plan.routes), len(summary.plan.stops)]
    assert tiny.sql("SELECT count(*) FROM readings") == [(12,)]
    assert summary.plan.stops
    assert solves == []  # the draft of a killed run was used


def test_a_connection_dropped_mid_commit_leaves_no_part_of_a_plan(tiny, postgres):
    def drop(cursor):
        tiny.sql("SELECT pg_terminate_backend(:pid, 10000)", pid=cursor.connection.info.backend_pid)

    for table in ("routes", "stops"):  # between two statements, and just before COMMIT
        stop = after(f"INSERT INTO {table}", drop)
        try:
            with pytest.raises(store.StoreError, match="connection"):
                night.run_night(tiny.folder, MON)
        finally:
            stop()
        assert plan_rows(tiny) == [0, 0, 0]
    assert night.run_night(tiny.folder, MON).plan.revision.number == 1


def test_runs_that_race_from_an_empty_database_leave_one_plan(tiny, database):
    assert at_once(*[lambda: night.run_night(tiny.folder, MON)] * 4) == [0] * 4
    assert tiny.sql("SELECT count(*) FROM revisions") == [(1,)]
    assert tiny.sql("SELECT count(*) FROM readings") == [(12,)]


def test_commits_that_race_with_other_inputs_leave_the_newest_of_record(tiny, database):
    night.ingest(tiny.folder, MON)
    drafts = [night.solve(tiny.folder, night.forecast(tiny.folder, MON), seed=seed) for seed in range(4)]
    assert at_once(*(lambda draft=draft: night.commit(tiny.folder, draft) for draft in drafts)) == [0] * 4
    assert store.get_revision(store.open_store(tiny.folder), MON).origin.seed == 3
    assert tiny.sql("SELECT count(*) FROM plan_of_record") == [(1,)]


def test_backfills_run_in_parallel_beside_tonight(tiny, database, set_clock):
    set_clock("2026-06-03T02:05+02:00")
    jobs = [lambda day=day: list(night.backfill(tiny.folder, day, WED)) for day in (MON, TUE, WED)]
    assert at_once(*jobs, lambda: night.run_night(tiny.folder)) == [0] * 4
    assert tiny.sql("SELECT live FROM plan_of_record ORDER BY date") == [(False,), (False,), (True,)]
    assert tiny.sql("SELECT warm_from FROM plan_of_record WHERE live") == [(None,)]
