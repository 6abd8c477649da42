"""Registers the timetable, and puts the morning page in Airflow's menu."""

from typing import Any

from airflow.plugins_manager import AirflowPlugin

from tankplan.airflow.timetable import CutoffTimetable


async def _pages(scope: Any, receive: Any, send: Any) -> None:
    # Only the API server should pay for importing FastAPI and Airflow's security layer.
    from tankplan.airflow.pages import app

    await app(scope, receive, send)


class TankplanPlugin(AirflowPlugin):
    name = "tankplan"
    timetables = [CutoffTimetable]  # noqa: RUF012
    fastapi_apps = [{"app": _pages, "url_prefix": "/tankplan", "name": "Morning pages"}]  # noqa: RUF012
    external_views = [  # noqa: RUF012
        {"name": "Morning", "href": "tankplan/", "url_route": "morning-page", "destination": "nav"}
    ]
