"""Runs templates for the tests."""

import re
from pathlib import Path

import numpy as np

from mcbe_admb.data import TemplateData
from mcbe_admb.files import in_memory
from mcbe_admb.recording import record
from mcbe_admb.tape.running import Runner

TEMPLATES = Path(__file__).parent / "templates"


def template(procedure, parameters="", data="", rest=""):
    """A whole template, whose parameter is the number `x`. Its procedure starts on line 7."""
    return (
        f"DATA_SECTION\n  {data}\nPARAMETER_SECTION\n  init_number x; {parameters}\n"
        f"  objective_function_value f\nPROCEDURE_SECTION\n  {procedure}\n{rest}"
    )


def read(text, **files):
    return TemplateData(
        "t.tpl", in_memory({"t.tpl": text, **{name.replace("_", "."): own for name, own in files.items()}})
    )


def evaluate(data, parameters, expressions=()):
    """The objective, its gradient and the expressions' values, along the path at these parameters."""
    parameters = np.array(parameters, dtype=float, ndmin=1)
    recording = record(data, {}, [{code: code for code in expressions}], parameters)
    objective, *gradient = Runner(recording.objectives[recording.last_phase]).outputs([], parameters)
    results = recording.results[0]
    return objective, np.array(gradient), results.named(Runner(results.program).outputs([], parameters))


def admb_estimates(path):
    """The objective and all the parameters of a .par."""
    text = path.read_text(encoding="utf-8")
    return float(re.search(r"value = *(\S+)", text)[1]), np.array(
        re.sub("#.*", "", text).split(), dtype=float
    )


def admb_report(path):
    """The numbers under each line that starts with @."""
    pieces = (piece.partition("\n") for piece in path.read_text(encoding="utf-8").split("@")[1:])
    return {code: np.array(numbers.split(), dtype=float) for code, _, numbers in pieces}
