"""The entry point: gathers the commands and turns errors into exit codes."""

import importlib
import pkgutil
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import rigbook
from analysis.errors import UnsupportedByData
from daq.errors import InputError, RigbookError
from rigbook.cli import archive, console, methods, operating, sessions
from rigbook.cli.options import EXIT_ABORTED, EXIT_BAD_INPUT


def _print_version(asked: bool) -> None:
    if asked:
        print(f"rigbook {rigbook.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Run test rigs, log mill passes and analyse the recordings.

    Exit codes: 0 done or accepted, 1 outside the limits, 2 bad input, 3 aborted or device fault.
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_root, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    app.add_typer(operating.app)
    app.add_typer(console.app)
    app.add_typer(sessions.app)
    app.add_typer(archive.app)
    for module in pkgutil.iter_modules(methods.__path__):
        group = importlib.import_module(f"{methods.__name__}.{module.name}").app
        app.add_typer(group, name=module.name, no_args_is_help=True, rich_help_panel="Methods")
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    try:
        build_app()(args=arguments, prog_name="rigbook")
    except (RigbookError, UnsupportedByData, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        is_input = isinstance(error, InputError | UnsupportedByData | OSError)
        sys.exit(EXIT_BAD_INPUT if is_input else EXIT_ABORTED)
