import shutil
from datetime import date

import pytest

from tankplan import night, store
from tankplan.errors import InputError

pytestmark = pytest.mark.usefixtures("solves")
MON = date(2026, 6, 1)


def test_depots_in_one_database_keep_apart(make_tiny, database):
    north, south = make_tiny("North"), make_tiny("South'; DROP TABLE depots; --")
    south.readings("more.csv", "A,2026-06-01 00:00,25", "Z,2026-06-01 00:00,1")
    night.run_night(south.folder, MON)
    assert night.run_night(north.folder, MON).rejects.rows == 0
    assert north.sql("SELECT stock FROM run_out_list WHERE customer = 'A' ORDER BY depot") == [(2,), (25,)]


def test_a_namesake_is_refused_but_a_depot_may_move(make_tiny, database, tmp_path):
    first, second = make_tiny(), make_tiny()
    night.run_night(first.folder, MON)
    for use in (night.ingest, store.open_store):
        with pytest.raises(InputError, match="names of their own"):
            use(second.folder)
    assert not night.run_night(first.folder.rename(tmp_path / "moved"), MON).changed


def test_a_folders_own_database_follows_a_copy_and_a_new_name(tiny, tmp_path):
    night.run_night(tiny.folder, MON)
    tiny.edit("depot.toml", "Tiny", "Grown")
    copy = shutil.copytree(tiny.folder, tmp_path / "a copy? 100% #1")
    assert store.planned_days(store.open_store(copy)) == [MON]
    summary = night.run_night(copy, MON)
    assert (summary.plan.depot, summary.changed) == ("Grown", False)


@pytest.mark.parametrize("broken", ["customers.csv", "depot.toml"])
def test_plans_stay_readable_when_the_depots_files_are_broken(tiny, database, broken):
    night.run_night(tiny.folder, MON)
    tiny.write(broken, "oops")
    assert store.planned_days(store.open_store(tiny.folder)) == [MON]


def test_reading_creates_no_database(tiny):
    with pytest.raises(InputError, match="nothing is stored for Tiny"):
        store.open_store(tiny.folder)
    assert not (tiny.folder / "tankplan.db").exists()
