"""Large JSON values, compressed and stored once under their own fingerprint."""

import hashlib
import json
import zlib
from typing import Any

from sqlalchemy import Connection, select

from tankplan.errors import InputError
from tankplan.store.database import upsert
from tankplan.store.schema import documents


class Damaged(InputError):
    """A stored document is no longer what was written."""


def fingerprint(*values: object) -> str:
    return hashlib.sha256(_encode(values)).hexdigest()


def put(connection: Connection, value: object) -> str:
    """Store a value and return its digest. Storing it again mends a damaged copy."""
    text = _encode(value)
    digest, body = hashlib.sha256(text).hexdigest(), zlib.compress(text, 3)
    statement = upsert(connection, documents).values(digest=digest, body=body)
    new = statement.excluded.body
    connection.execute(
        statement.on_conflict_do_update(index_elements=["digest"], set_={"body": new}, where=documents.c.body != new)
    )
    return digest


def get(connection: Connection, digest: str) -> Any:
    text = _text(connection, digest)
    if text is None:
        raise Damaged(f"the stored document {digest[:12]} is damaged: plan its day again")
    return json.loads(text)


def intact(connection: Connection, *digests: str | None) -> bool:
    return all(_text(connection, digest) is not None for digest in digests if digest)


def _text(connection: Connection, digest: str) -> bytes | None:
    try:
        text = zlib.decompress(connection.scalar(select(documents.c.body).filter_by(digest=digest)) or b"")
    except (zlib.error, TypeError):  # SQLite lets a column hold any type
        return None
    return text if hashlib.sha256(text).hexdigest() == digest else None


def _encode(value: object) -> bytes:
    return json.dumps(value, sort_keys=True, separators=(",", ":"), default=_plain).encode()


def _plain(value: Any) -> object:
    if isinstance(value, set | frozenset):
        return sorted(value)
    return value.tolist() if hasattr(value, "tolist") else str(value)
