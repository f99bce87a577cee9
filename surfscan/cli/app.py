"""The ``surfscan`` program. Commands import the science only when they run, to start fast."""

import gc
import io
import sys
from typing import Annotated

import typer

import surfscan
from surfscan.cli import compare, fatigue, info, rate, report, roughness, sif, synth
from surfscan.cli.output import say, warn
from surfscan.errors import InputError, SurfscanError

app = typer.Typer(
    help="Roughness, notch stress intensity and fatigue strength from micro-CT scans.",
    epilog="Example: surfscan synth scan && surfscan rate scan",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    rate.rate,
    info.info,
    roughness.roughness,
    sif.sif,
    compare.compare,
    report.report,
    report.export,
    synth.synth,
):
    app.command()(command)
app.add_typer(fatigue.app, name="fatigue")


def _print_version(asked: bool) -> None:
    """Print the version and exit, if ``--version`` was given."""
    if asked:
        print(f"surfscan {surfscan.__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """The options of the program itself."""


def main(arguments: list[str] | None = None) -> None:
    """Run the command line; print a surfscan or file error as one message, and exit with 1 or 2."""
    # Redirected output on Windows has no √, λ or θ.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    gc.set_threshold(30000)  # as in the workers, to import faster
    try:
        app(arguments, prog_name="surfscan")
    except (SurfscanError, OSError) as error:
        warn(getattr(error, "warnings", ()))
        say(f"error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
