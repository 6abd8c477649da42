import logging
import socket
import traceback
from datetime import date

import pytest
from sqlalchemy import make_url

from tankplan import night, store
from tankplan.errors import InputError

SECRET = "s3cr3t"


def everything_said(error, caplog):
    return "".join(traceback.format_exception(error)) + caplog.text


@pytest.mark.parametrize("scheme", ["postgres", "postgresql", "postgresql+psycopg2"])
def test_the_usual_spellings_of_postgresql_work(tiny, postgres, scheme):
    url = make_url(postgres).set(drivername=scheme).render_as_string(hide_password=False)
    night.ingest(tiny.folder, database_url=url)
    assert tiny.sql("SELECT count(*) FROM readings") == [(12,)]
    assert not (tiny.folder / "tankplan.db").exists()


@pytest.mark.parametrize(
    ("url", "kind"),
    [
        ("postgresql://me:{secret}@127.0.0.1:{port}/plans", store.StoreError),
        ("postgresql://me@127.0.0.1:{port}/plans?password={secret}", store.StoreError),
        ("postgresql://me:{secret}@127.0.0.1:{port}/plans?colour=red", store.StoreError),
        ("postgresql://me:x@{secret}@127.0.0.1:{port}/plans", InputError),
        ("postgresql://me:{secret}/plans", InputError),
        ("postgresql:/me:{secret}@127.0.0.1:{port}", InputError),
        ("host=127.0.0.1 password={secret}", InputError),
        ("mysql://me:{secret}@127.0.0.1:{port}/plans", InputError),
        ("sqlite://", InputError),
    ],
)
def test_a_bad_url_gets_a_message_without_its_password(tiny, caplog, url, kind):
    caplog.set_level(logging.DEBUG)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = url.format(secret=SECRET, port=closed.getsockname()[1])
        with pytest.raises(kind, match="database") as caught:
            night.ingest(tiny.folder, database_url=url)
    assert SECRET not in everything_said(caught.value, caplog)


def test_a_whole_night_shows_no_password(tiny, postgres, solves, caplog):
    url = make_url(postgres)
    url = url.set(password=url.password or SECRET)
    caplog.set_level(logging.DEBUG)
    summary = night.run_night(tiny.folder, date(2026, 6, 1), database_url=url.render_as_string(hide_password=False))
    opened = store.open_store(tiny.folder, url.render_as_string(hide_password=False))
    assert url.password not in f"{summary.text()} {summary.to_dict()} {opened} {opened.database} {caplog.text}"


def test_a_file_that_is_no_database_is_named_and_left_alone(tiny):
    tiny.write("tankplan.db", "minutes of the meeting\n" * 50)
    with pytest.raises(store.StoreError, match=r"tankplan\.db: file is not a database"):
        night.ingest(tiny.folder)
    assert (tiny.folder / "tankplan.db").read_text() == "minutes of the meeting\n" * 50
