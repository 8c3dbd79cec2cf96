"""The entry point: gathers the commands, and turns errors into messages and exit codes."""

import atexit
import codecs
import gc
import os
import pkgutil
import sys
import unicodedata
import warnings
from functools import partial
from importlib import import_module
from typing import Annotated

import typer

from mcbe import __version__
from mcbe._cli import commands
from mcbe._errors import AssessmentWarning, InputError, McbeError

_PLAIN_SIGNS = str.maketrans({"±": "+/-", "×": "x", "−": "-", "–": "-", "“": '"', "”": '"'})


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"mcbe {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    pass


def _application() -> typer.Typer:
    application = typer.Typer(
        help="How sure is a stock assessment? Runs its Monte Carlo/Bootstrap Ensemble.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for listed_module in pkgutil.iter_modules(commands.__path__):
        module = import_module(f"{commands.__name__}.{listed_module.name}")
        application.command(listed_module.name.rstrip("_"))(module.command)
    application.callback()(_options)
    return application


def _in_plain_letters(error: UnicodeError) -> tuple[str, int]:
    """Plain letters for those that a stream's encoding lacks, as on Windows when output is redirected."""
    assert isinstance(error, UnicodeEncodeError)
    text = unicodedata.normalize("NFKD", error.object[error.start : error.end].translate(_PLAIN_SIGNS))
    letters = "".join(letter for letter in text if not unicodedata.combining(letter))
    return letters.encode("ascii", "replace").decode(), error.end


def _show_warning(said: set[str], message: Warning | str, *_: object, **__: object) -> None:
    """Prints a warning, unless this command has `said` it already."""
    if str(message) not in said:
        said.add(str(message))
        print(f"Warning: {message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    # Imports make most of a million lasting objects. Searching them for cycles, also at exit, costs a second.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    # Trials are the unit of parallel work; these are read when numpy loads.
    for library in ("OMP", "MKL", "OPENBLAS", "NUMBA"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    codecs.register_error("mcbe", _in_plain_letters)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="mcbe")
    with warnings.catch_warnings():
        warnings.simplefilter("always", AssessmentWarning)
        warnings.showwarning = partial(_show_warning, set())
        try:
            _application()(arguments, prog_name="mcbe")
        except (McbeError, OSError) as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2 if isinstance(error, InputError) else 1)
        except RuntimeError as error:
            from mcbe._ensemble.store import damage

            if not damage.is_bad_chunk(error):
                raise
            print(f"Error: a file of the store is damaged ({error}); {damage.ADVICE}", file=sys.stderr)
            sys.exit(2)
