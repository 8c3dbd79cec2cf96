"""The real stocks on which speed is measured: every BAM run in a folder, and gag as published in 2014."""

import argparse
import contextlib
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import gag2014

import mcbe
from mcbe._ensemble.trials.pilot import with_pilot
from mcbe._models.assessment import checked
from mcbe._models.fit import ModelFit
from mcbe._models.protocol import Model
from mcbe._models.registry import model_for

GAG_2014 = "gag_2014"
FILTERED_GRADIENT = 0.01
"""The default filter's: a trial with a smaller gradient has converged."""


def parser_for(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("stocks", type=Path, help="a folder with a BAM run in each of its folders")
    parser.add_argument("--only", nargs="+", metavar="STOCK")
    return parser


@contextlib.contextmanager
def imported(arguments: argparse.Namespace) -> Iterator[dict[str, Path]]:
    """Each stock's assessment, by name."""
    warnings.simplefilter("ignore", mcbe.AssessmentWarning)
    names = [*sorted(found.parent.name for found in arguments.stocks.glob("*/*.rdat")), GAG_2014]
    with tempfile.TemporaryDirectory() as scratch:
        folders = {name: Path(scratch, name) for name in arguments.only or names}
        for name, folder in folders.items():
            if name == GAG_2014:
                gag2014.write(folder)
            else:
                mcbe.import_assessment(arguments.stocks / name, folder)
        yield folders


def piloted(folder: Path, restarts: str) -> tuple[Model, ModelFit]:
    model = model_for(checked(mcbe.load(folder).replace({"ensemble.restarts": restarts})))
    return model, with_pilot(model, model.fit_base())


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*titles: str) -> None:
    print_row(*titles)
    print("|" + "---|" * len(titles))
