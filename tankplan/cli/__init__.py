"""The command line. Commands import their work when they run, so that `--help` and `solve` start fast."""

import sys

import typer

from tankplan.cli import airflow, forecast, init, nights, report, simulate, solve
from tankplan.errors import InputError, OutageError

app = typer.Typer(
    help="Plan a gas depot's deliveries, night by night. Start with `tankplan demo`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for module in (airflow, init, nights, report, forecast, solve, simulate):
    app.add_typer(module.app)


def main() -> None:
    try:
        app(prog_name="tankplan")
    except (InputError, OutageError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
