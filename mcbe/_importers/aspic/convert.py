"""Turns an ASPIC 5 input file into an assessment folder."""

import math
import re
import statistics
from pathlib import Path
from typing import Any

import pandas as pd

from mcbe._assessment.schema.settings import FORMAT_VERSION
from mcbe._assessment.write import write
from mcbe._errors import InputError
from mcbe._importers.aspic.inp import TIMINGS, Guess, Input, Series, read_input
from mcbe._importers.edits import Edits, blaming
from mcbe._importers.imported import Imported, Note
from mcbe._models.loading import build

_B1_OVER_K_BOUNDS = (0.01, 10.0)
_HIGHEST_F = 50.0
_LONGEST_NAME = 40
_UNITS = "catch units"


def _names(series: list[Series]) -> list[str]:
    """The series' names: their titles, as keys that need no quotation marks."""
    slugs = ["_".join(re.findall(r"[a-z0-9]+", one.title.lower())) for one in series]
    slugs = [slug if len(slug) <= _LONGEST_NAME else slug[:_LONGEST_NAME].rsplit("_", 1)[0] for slug in slugs]
    bare = [slug.replace("_", "") for slug in slugs]
    if all(name[:1].isalpha() for name in bare) and len(set(bare)) == len(bare):
        return slugs
    return [f"series_{number}_{slug}".rstrip("_") for number, slug in enumerate(slugs, start=1)]


class _Draft:
    def __init__(self, given: Input) -> None:
        self.given = given
        self.series = dict(zip(_names(given.series), given.series, strict=True))
        self.notes = [Note("remark", "", remark) for remark in given.remarks]

    def _remark(self, key: str, message: str) -> None:
        self.notes.append(Note("remark", key, message))

    def _parameter(self, key: str, guess: Guess, bounds: tuple[float, float]) -> Any:
        if not guess.is_estimated:
            return guess.value
        lower, upper = bounds[0] or bounds[1] * 1e-9, bounds[1]
        start = min(max(guess.value, lower), upper) if guess.value > 0 else math.sqrt(lower * upper)
        if start != guess.value:
            self._remark(key, f"the guess {guess.value:g} is outside the bounds, so the start is {start:g}.")
        return {"start": start, "lower": lower, "upper": upper}

    def _q(self, key: str, series: Series) -> Any:
        """The TOML for a series' q. The file has no bounds for it; these suit any biomass that K's bounds allow."""
        if series.code[0] == "B":
            if series.q.is_estimated or series.q.value != 1:
                self._remark(key, f"type {series.code} is an estimate of biomass itself, so q is fixed at 1.")
            return 1.0
        k, level = self.given.k, statistics.geometric_mean(series.index.values())
        smallest, largest = k.bounds if k.is_estimated and k.bounds else (k.value, k.value)
        if not series.weight:
            self._remark(key, "the series has no weight, so q is not estimated.")
            return series.q.value if series.q.value > 0 else level / largest
        ends = [level / largest / 100, 1000 * level / (smallest or largest * 1e-9)]
        ends += [series.q.value / 100, series.q.value * 100] * (series.q.value > 0)
        lower, upper = (float(f"1e{round(math.log10(end))}") for end in (min(ends), max(ends)))
        return self._parameter(key, series.q, (lower, upper))

    def _production(self) -> dict[str, Any]:
        given = self.given
        guesses = {"msy": given.msy, "k": given.k, "b1_over_k": given.b1_over_k}
        return {
            key: self._parameter(f"production.{key}", guess, guess.bounds or _B1_OVER_K_BOUNDS)
            for key, guess in guesses.items()
        } | {
            "b1_penalty": given.b1_penalty,
            "objective": given.objective,
            "max_f": min(given.max_f, _HIGHEST_F),
        }

    def _weight_scale(self) -> float:
        """The factor by which ASPIC rescales the series' weights, to a mean of 1 over the index values."""
        weights = [series.weight for series in self.given.series for _ in series.index]
        scale = len(weights) / sum(weights) if any(weights) else 1.0
        if not math.isclose(scale, 1):
            self._remark(
                "indices",
                f"as in ASPIC, the weights are multiplied by {scale:.4g} to average 1 over the index values.",
            )
        return scale

    def document(self) -> dict[str, Any]:
        given, production, scale = self.given, self._production(), self._weight_scale()
        for name, series in self.series.items():
            if not series.index:
                self._remark("", f"The series {name} has no index value, so only its catch, if any, is used.")
        bounded = [f"production.{key}" for key in ("msy", "k") if isinstance(production[key], dict)]
        return {
            "format_version": FORMAT_VERSION,
            "name": given.title or "Imported from ASPIC",
            "model": "production",
            "years": list(given.years),
            "units": {"biomass": _UNITS},
            "production": production,
            "fleets": {name: {} for name, series in self.series.items() if any(series.catch.values())},
            "indices": {
                name: {
                    "q": self._q(f"indices.{name}.q", series),
                    "timing": TIMINGS[series.code],
                    "multiplier": float(f"{series.weight * scale:.13g}"),
                }
                for name, series in self.series.items()
                if series.index
            },
            "ensemble": {
                **({"trials": given.trials} if given.trials else {}),
                "seed": given.seed,
                "filters": {"away_from_bounds": bounded, "bound_margin": 0},
            },
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        def table(key: str, values: dict[str, dict[int, float]]) -> pd.DataFrame:
            rows = [
                (name, *row)
                for name, by_year in values.items()
                if any(by_year.values())
                for row in by_year.items()
            ]
            return pd.DataFrame(rows, columns=[key, "year", "observed"])

        return {
            "landings.csv": table("fleet", {name: series.catch for name, series in self.series.items()}),
            "indices.csv": table("index", {name: series.index for name, series in self.series.items()}),
        }


def import_aspic(source: Path, folder: Path, edits_file: Path | None) -> Imported:
    draft = _Draft(read_input(source))
    try:
        assessment = build(draft.document(), draft.tables())
    except InputError as error:
        raise blaming(source, error) from None
    assessment = Edits.read(edits_file).applied_to(assessment)
    if assessment.document.get("units") == {"biomass": _UNITS}:
        draft.notes.append(
            Note("remark", "units.biomass", "the file names no units; put those of its catches here.")
        )
    write(assessment, folder)
    return Imported(folder, "ASPIC", (), tuple(draft.notes))
