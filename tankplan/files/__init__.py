"""A depot's folder, read as people and vendors really save it."""

from tankplan.files.demand import read_demand
from tankplan.files.feeds import Batch, Position, SetAside, read_deliveries, read_readings
from tankplan.files.folder import data_files, find_table
from tankplan.files.load import load_depot
from tankplan.files.values import spreadsheet_safe

__all__ = [
    "Batch",
    "Position",
    "SetAside",
    "data_files",
    "find_table",
    "load_depot",
    "read_deliveries",
    "read_demand",
    "read_readings",
    "spreadsheet_safe",
]
