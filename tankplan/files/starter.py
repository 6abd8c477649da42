"""The folder that `tankplan init` writes."""

import json
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from tankplan.depot import Settings
from tankplan.errors import InputError
from tankplan.files.folder import data_files, find_table
from tankplan.files.settings import MAX_HORIZON

_ZONE = "Europe/Berlin"
_SETTINGS = """\
name = {name}  # plans are stored under this name
timezone = "{zone}"
latitude = 51.0
longitude = 10.0
opens = "06:00"  # trucks leave no earlier
closes = "18:00"  # and are back by then
# days = "Mon-Fri"  # every day unless set
# holidays = [2026-12-25, 2027-01-01]
# cutoff = "02:00"  # a day's plan knows the readings up to this time

[fleet]
vehicles = 2
capacity = 120  # per truck, in the unit of the customers' capacity
cost_per_km = 1.5

[planning]
# alpha = {planning.alpha}  # 1 weighs only cost, 0 only keeping safety stock
# horizon = {planning.horizon}  # days planned ahead, at most {max_horizon}
# service_level = {planning.service_level}
# time_limit = {planning.time_limit:g}  # seconds of search a night

[travel]  # for legs that travel.csv does not give
# detour_factor = 1.3
# speed_kmh = 55

[files]  # needed only where a file is ambiguous
# date_order = "day-first"
# decimal = ","
# encoding = "cp1252"

# A vendor's export with its own column names:
# [[files.vendor]]
# match = "telemetry/acme*.csv"
# columns = {{ customer = "Tank ID", timestamp = "eventTime", level_pct = "tankLevelPercentage" }}
"""
_CUSTOMERS = """\
customer,name,latitude,longitude,capacity,window_start,window_end,service_minutes,days,nominal_demand
C001,Sample Welding,51.10,10.20,24,07:00,16:00,15,,3
C002,Sample Clinic,51.15,10.05,40,07:00,12:00,20,,5
C003,Sample Brewery (bulk tank),50.90,9.85,60,,,30,Mon-Fri,4
"""
_READINGS = """\
customer,timestamp,full,empty,level_pct
C001,{today} 00:00,2,22,
C002,{today} 00:00,8,32,
C003,{today} 00:00,,,65
"""


def write_starter(folder: Path) -> list[Path]:
    """Write the files of a three-customer depot, or nothing if the folder holds any part of a depot."""
    name = json.dumps(folder.resolve().name[:100].strip() or "depot", ensure_ascii=False)
    contents = {
        folder / "depot.toml": _SETTINGS.format(name=name, zone=_ZONE, planning=Settings(), max_horizon=MAX_HORIZON),
        folder / "customers.csv": _CUSTOMERS,
        folder / "telemetry/sample.csv": _READINGS.format(today=datetime.now(ZoneInfo(_ZONE)).date()),
        folder / "deliveries/deliveries.csv": "customer,date,delivered,collected\n",
    }
    for path in (*contents, find_table(folder, "customers"), *data_files(folder, "telemetry")):
        if path and path.exists():
            raise InputError(f"{path} already exists, so nothing was written; choose a new folder")
    try:
        for path, text in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("x", encoding="utf-8") as file:
                file.write(text)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be written: {error.strerror}") from None
    return list(contents)
