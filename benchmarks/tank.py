"""Daily use of a real tank, read every 15 minutes in June 2021: python -m benchmarks.tank DATA_FOLDER"""

import argparse
from pathlib import Path

import pandas as pd

from forecasting import Telemetry, derive


def main(path: Path) -> None:
    rows = pd.read_csv(path, parse_dates=["eventTime"]).sort_values("eventTime")
    time = ((rows["eventTime"] - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(days=1)).to_numpy()
    level = rows["tankLevelPercentage"]
    demand = derive(Telemetry(time, level.to_numpy(), level.to_numpy() * float("nan"), 100, gauge=True)).demand
    print(f"every fall added up  {-level.dropna().diff().clip(upper=0).sum():.0f} points")
    print(f"derived, {len(demand)} days     {demand.sum():.0f} points (target 445 to 480)")
    print(f"least and most a day {demand.min():.1f} and {demand.max():.1f} (target 11 to 20)")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds tank117_june2021.csv, at any depth")
    found = next(parser.parse_args().folder.rglob("tank117_june2021.csv"), None)
    main(found or parser.error("no tank117_june2021.csv in that folder"))
