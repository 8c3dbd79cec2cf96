"""Writes a trial's .dat: the imported one, with the tokens of changed inputs replaced."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.findings import TOML_FILE
from mcbe._assessment.inputs import Inputs
from mcbe._errors import InputError, Problem
from mcbe._formats.dat import parse_dat
from mcbe._formats.text import Text
from mcbe._models.bam.placement import DAT_FILE, MAP_FILE, Placement
from mcbe._models.catch_age.schema.settings import CatchAgeSettings

_IMPORT_AGAIN = "BAM can fit only a folder that `mcbe import` wrote from a BAM run with its .dat"


def read_map(folder: Path | None) -> dict[str, Any]:
    if folder is None or not (folder / DAT_FILE).is_file():
        raise InputError(Problem(str((folder or Path()) / DAT_FILE), "", f"is missing; {_IMPORT_AGAIN}"))
    try:
        content = json.loads((folder / MAP_FILE).read_text(encoding="utf-8"))
        return {
            "inputs": [Placement(**entry) for entry in content["inputs"]],
            "parameters": content["parameters"],
        }
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(Problem(str(folder / MAP_FILE), "", f"cannot be read; {_IMPORT_AGAIN}")) from error


def _slots(inputs: Inputs, name: str) -> NDArray[np.int64]:
    return (
        inputs.blocks[name].slots.ravel() if name in inputs.blocks else np.array([inputs.scalars[name].slot])
    )


class TrialDat:
    def __init__(self, assessment: CheckedAssessment, placements: list[Placement]) -> None:
        assert assessment.folder is not None
        self._assessment, self._inputs = assessment, assessment.inputs
        self.dat = parse_dat(Text.read(assessment.folder / DAT_FILE))
        known = {*self._inputs.scalars, *self._inputs.blocks}
        self._placements = [placement for placement in placements if known >= set(placement.powers)]
        for placement in self._placements:
            for name in placement.powers.keys() & self._inputs.blocks.keys():
                if len(_slots(self._inputs, name)) != (placement.size or placement.count):
                    message = f"has another number of values than {DAT_FILE}; make the change in BAM, and import again"
                    raise InputError(Problem(self._inputs.blocks[name].file, name, message))
        if any(placement.tokens.stop > len(self.dat.values) for placement in self._placements):
            raise InputError(Problem(self.dat.text.file, "", f"does not match {MAP_FILE}; import again"))

    def refuse_what_it_cannot_carry(self, trials: NDArray[np.float64]) -> None:
        inputs, settings = self._inputs, self._assessment.settings
        assert isinstance(settings, CatchAgeSettings)
        mortality = settings.natural_mortality
        if mortality.form not in ("constant", "table") or mortality.first_scaling_age or mortality.max_age:
            message = "BAM reads M at age from its .dat, so keep the table and table_m that the import wrote"
            raise InputError(Problem(TOML_FILE, "natural_mortality", message))
        is_lost = (np.nan_to_num(trials - inputs.values) != 0).any(axis=0)
        for placement in self._placements:
            for name in placement.powers:
                is_lost[_slots(inputs, name)] = False
        problems = []
        for name in (*inputs.scalars, *inputs.blocks):
            if is_lost[_slots(inputs, name)].any():
                draws = [key for key, draw in settings.ensemble.draws.items() if name in draw.input]
                message = (
                    f"{name} changes between trials, but its place in {DAT_FILE} is not known. Stop drawing it, "
                    "or if the .dat does hold it, import again with the .tpl beside the .dat"
                )
                problems.append(
                    Problem(TOML_FILE, f"ensemble.draws.{draws[0]}" if draws else "ensemble", message)
                )
        if problems:
            raise InputError(*problems)

    def _follow_the_toml(self, line: NDArray[np.float64], name: str) -> None:
        """Sets the bounds and phase after a parameter's start, so that BAM never estimates a drawn value anew."""
        quantity = self._inputs.scalars[name].quantity
        start, lower, upper, phase = line
        if estimate := self._inputs.scalars[quantity.same_as or name].quantity.estimate:
            line[1:] = (
                (lower, upper, phase) if phase > 0 else (estimate.lower, estimate.upper, estimate.phase)
            )
        else:  # ADMB moves even a fixed parameter that lies outside its bounds.
            margin = 0.01 * abs(start) + 1e-6
            line[1:] = (
                lower if start >= lower else start - margin,
                upper if start <= upper else start + margin,
                -abs(phase),
            )

    def text(self, values: NDArray[np.float64]) -> str:
        numbers = self.dat.values.copy()
        for placement in self._placements:
            first, placed = placement.start, np.full(placement.count, placement.scale)
            for name, power in placement.powers.items():
                cells = values[_slots(self._inputs, name)]
                if placement.cells and name in self._inputs.blocks:
                    cells = np.append(cells, np.nan)[placement.cells]
                placed *= cells**power
            placed *= placement.factors or 1
            old = numbers[first : first + placement.count]
            old[:] = np.where(np.isnan(placed) | np.isclose(placed, old, rtol=1e-13, atol=0), old, placed)
            if placement.bounded:
                self._follow_the_toml(numbers[first : first + 4], next(iter(placement.powers)))
        content, pieces, done = self.dat.text.content, [], 0
        for token in np.flatnonzero(numbers != self.dat.values):
            start, end = self.dat.spans[token]
            pieces += [content[done:start], repr(float(numbers[token]))]
            done = end
        return "".join([*pieces, content[done:]])
