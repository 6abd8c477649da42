"""Delimited text, xlsx and JSON Lines, each as a header and numbered rows of text."""

import csv
import json
import re
import warnings
import zipfile
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import timedelta
from functools import lru_cache, partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, TextIO

from tankplan.depot import FileFormat
from tankplan.errors import InputError
from tankplan.files.columns import Layout, did_you_mean, locate
from tankplan.files.encoding import open_text
from tankplan.files.folder import MB, check_size
from tankplan.files.values import AMBIGUOUS_NUMBER, quoted

TITLE_ROWS = 50
MAX_LINE = 100_000
MAX_LINES_IN_CELL = 20
MAX_UNPACKED = 512 * MB
MAX_JSON_ARRAY = 64 * MB
DELIMITERS = ",;\t|"

# The row's number, its cells, and what is wrong with it, if anything.
Row = tuple[int, list[str], str | None]
# Not yet a fault: a last line without a line end may be complete, or still being written.
UNFINISHED = "the last line is not finished yet"


@dataclass(frozen=True)
class Header:
    row: int
    cells: Sequence[str]
    places: Mapping[str, int]
    delimiter: str = ""

    @classmethod
    def of(cls, layout: Layout) -> "Header":
        """For files whose rows come in several shapes, and are put in the layout's order."""
        return cls(0, layout.columns, {name: index for index, name in enumerate(layout.columns)})


class Source:
    """One file. `read` yields its header, then the rows numbered above `after`; nothing if the file is empty."""

    def __init__(self, path: Path, layout: Layout, file_format: FileFormat) -> None:
        self.path, self.layout, self.format = path, layout, file_format

    def read(self, after: int = 0) -> Generator[Any, None, None]:
        try:
            with self.path.open("rb") as file:
                magic = file.read(4)
            if magic == b"PK\x03\x04":
                yield from self._workbook()
            elif magic.startswith((b"\xd0\xcf\x11\xe0", b"%PDF", b"\x1f\x8b", b"\x89PNG", b"\xff\xd8\xff", b"PAR1")):
                raise InputError(f"{self.path}: this format is not supported; save it as CSV, TSV, xlsx or JSON Lines")
            else:
                with open_text(self.path, self.format.encoding, strict=not self.layout.feed) as text:
                    yield from self._text(text, after)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror or error}") from None

    def _text(self, text: TextIO, after: int) -> Iterator[Header | Row]:
        if re.match(r"\s*\[\s*[{\]]", text.read(1024)):
            yield from self._json(self._array(text), 0)
            return
        text.seek(0)
        lines = self._lines(text)
        head = list(islice(lines, TITLE_ROWS))
        first = next((line.strip() for _, line in head if line.strip()), "")
        if first.startswith('{"') or (first and self.path.suffix.lower() in (".json", ".jsonl", ".ndjson")):
            yield from self._json(chain(head, lines), after)
        elif first and (head[0][1].endswith("\n") or not self.layout.feed):
            header = self._header((n, _split(line, mark), mark) for n, line in head for mark in DELIMITERS)
            yield header
            yield from _delimited(islice(chain(head, lines), max(header.row, after), None), header)

    def _lines(self, text: TextIO) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(iter(partial(text.readline, MAX_LINE), ""), 1):
            if len(line) == MAX_LINE and not line.endswith("\n"):
                raise InputError(f"{self.path}, row {number}: longer than the limit of {MAX_LINE:,} characters")
            yield number, line

    def _array(self, text: TextIO) -> Iterator[tuple[int, str]]:
        """A JSON array as if it had one record to a line."""
        check_size(self.path, MAX_JSON_ARRAY)
        text.seek(0)
        try:
            return enumerate((json.dumps(record) + "\n" for record in json.load(text)), 1)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{self.path}: not valid JSON: {error}") from None

    def _header(self, candidates: Iterable[tuple[int, list[str], str]]) -> Header:
        """The first candidate that has the columns needed; rows above it are titles."""
        nearest, best = Header(1, [], {}), (-1, 0)
        for number, cells, delimiter in candidates:
            places = locate(cells, self.layout, self.format)
            header = Header(number, cells, {name: found[0] for name, found in places.items()}, delimiter)
            if not self.layout.missing(places):
                if twice := [name for name, found in places.items() if len(found) > 1]:
                    raise InputError(f"{self.path}, row {number}: the column {twice[0]!r} appears twice")
                return header
            if (score := (len(places), sum(map(bool, cells)))) > best:
                nearest, best = header, score
        raise self._lacks_columns(nearest)

    def _lacks_columns(self, header: Header) -> InputError:
        missing = self.layout.missing(header.places)
        others = [cell.strip() for index, cell in enumerate(header.cells) if index not in header.places.values()]
        found = ", ".join(quoted(cell.strip()) for cell in header.cells[:12]) or "nothing"
        advice = did_you_mean(missing[0], others) or ". Rename it, or map it in depot.toml under [[files.vendor]]"
        return InputError(f"{self.path}, row {header.row}: no column {', '.join(missing)} (found {found}){advice}")

    def _json(self, lines: Iterator[tuple[int, str]], after: int) -> Iterator[Header | Row]:
        columns = self.layout.columns
        yield Header.of(self.layout)

        @lru_cache(maxsize=256)
        def shape(keys: tuple[str, ...]) -> Header:
            return Header(0, keys, {name: at[0] for name, at in locate(keys, self.layout, self.format).items()})

        matched, unmatched = after > 0, None
        for number, line in islice(lines, after, None):
            if not (body := line.strip().strip("\ufeff\x1e\x1a,")):
                continue
            state = None if line.endswith("\n") else UNFINISHED
            if (record := _json_record(body)) is None:
                yield number, [line.strip()], state or "not a JSON object on one line"
                continue
            values, places = list(record.values()), shape(tuple(record)).places
            if not matched:
                matched = not self.layout.missing(places)
                unmatched = unmatched or Header(number, list(record), places)
            yield number, [_as_text(values[places[name]]) if name in places else "" for name in columns], state
        if unmatched and not matched:
            raise self._lacks_columns(unmatched)

    def _workbook(self) -> Iterator[Header | Row]:
        import openpyxl

        try:
            with self.path.open("rb") as file:
                if sum(part.file_size for part in zipfile.ZipFile(file).infolist()) > MAX_UNPACKED:
                    raise InputError(f"{self.path}: unpacks to over the limit of {MAX_UNPACKED // MB} MB; use CSV")
                with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which we do not read
                    book = openpyxl.load_workbook(file, read_only=True, data_only=True)
                with closing(book):
                    yield from self._sheets([sheet for sheet in book.worksheets if sheet.sheet_state == "visible"])
        except InputError:
            raise
        except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
            raise InputError(f"{self.path}: not a complete xlsx workbook ({error})") from None

    def _sheets(self, sheets: list[Any]) -> Iterator[Header | Row]:
        """The first sheet with the columns needed; for a feed, also later ones, their rows numbered on."""
        first, refusal, last = None, None, 0
        for sheet in sheets:
            sheet.reset_dimensions()  # some writers state a wrong size
            rows = enumerate(([_cell_text(cell) for cell in row] for row in sheet.iter_rows()), last + 1)
            try:
                header = self._header((number, cells, "") for number, cells in islice(rows, TITLE_ROWS))
            except InputError as error:
                refusal = refusal or error
                continue
            if not self.layout.feed:
                yield header
                yield from ((number, cells[: len(header.cells)], None) for number, cells in rows)
                return
            if first is None:
                yield (first := Header.of(self.layout))
            order = [header.places.get(name) for name in self.layout.columns]
            for last, cells in rows:
                yield last, [cells[at] if at is not None and at < len(cells) else "" for at in order], None
        if first is None and refusal:
            raise refusal


def _split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.rstrip("\n").split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _delimited(lines: Iterator[tuple[int, str]], header: Header) -> Iterator[Row]:
    """Line by line, so that a stray quote costs one row and not the rest of the file."""
    ahead: deque[tuple[int, str]] = deque()
    while entry := ahead.popleft() if ahead else next(lines, None):
        number, line = entry
        cells, fault = _split(line, header.delimiter), None
        if cells[-1].endswith("\n"):
            ahead.extend(islice(lines, MAX_LINES_IN_CELL - len(ahead)))
            cells, fault = _close_quote(line, ahead, header)
        yield number, cells, fault if line[-1] == "\n" else UNFINISHED


def _close_quote(line: str, ahead: deque[tuple[int, str]], header: Header) -> tuple[list[str], str | None]:
    """Read a cell with line breaks in it, taking the lines it needs from `ahead`."""
    reader = csv.reader([line, *(text for _, text in ahead)], delimiter=header.delimiter, strict=True)
    try:
        cells = next(reader)
    except csv.Error:
        cells = []
    if len(cells) != len(header.cells):
        return [line.strip()], "a quote is never closed"
    for _ in range(reader.line_num - 1):
        ahead.popleft()
    return cells, None


def _json_record(text: str) -> dict[str, Any] | None:
    try:
        record = json.loads(text)
        if not isinstance(record, dict):
            return None
        return dict(_flatten(record)) if text.count("{") > 1 else record
    except (ValueError, RecursionError):
        return None


def _flatten(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _as_text(value: object) -> str:
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, float):
        text = f"{value:.15g}"
        # A typed number is never in doubt, so 1.234 must not look like a thousand.
        return text + "0" if AMBIGUOUS_NUMBER.fullmatch(text) else text
    if isinstance(value, timedelta):
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def _cell_text(cell: Any) -> str:
    """What the cell shows, where that differs in meaning from what it holds."""
    if type(cell.value) in (int, float):
        shown = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
        if "%" in shown:
            return _as_text(cell.value * 100.0) + "%"
        if set(shown) == {"0"}:
            return _as_text(cell.value).zfill(len(shown))
    return _as_text(cell.value)
