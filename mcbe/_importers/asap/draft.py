"""The assessment as it is being written, and the record of how its terms make up ASAP's."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from mcbe._assessment.schema.settings import FORMAT_VERSION
from mcbe._formats.asap.contents import AsapInput, Guess, Spread
from mcbe._formats.names import toml_name
from mcbe._formats.numbers import Array
from mcbe._importers.imported import Note

THOUSAND = 1000.0
"""ASAP has no units. By custom its numbers are thousands of fish, its weights kg and its catches tonnes."""
PRIORS = "priors"
_LONGEST_NAME = 50
_LAST_PHASE = 20


def log_variance(cv: Any) -> Any:
    return np.log1p(np.square(cv))


def names_for(titles: list[str], taken: tuple[str, ...] = ()) -> list[str]:
    """The file's own titles as distinct keys. Tables do not tell names apart by their underscores."""
    names: list[str] = []
    for title in titles:
        name = toml_name(title[:_LONGEST_NAME], [*taken, *names])
        while name.lower().replace("_", "") in [other.lower().replace("_", "") for other in (*taken, *names)]:
            name += "b"
        names.append(name)
    return names


def plain(value: float) -> float:
    """The number without its last digits, which arithmetic leaves ragged."""
    return float(f"{value:.13g}")


def phase_of(phase: int) -> int:
    return min(phase, _LAST_PHASE)


class Draft:
    def __init__(self, given: AsapInput) -> None:
        self.given = given
        self.ages = list(range(1, given.biology.m.shape[1] + 1))
        self.document: dict[str, Any] = {"format_version": FORMAT_VERSION}
        self.tables: dict[str, pd.DataFrame] = {}
        self.notes: list[Note] = []
        self.remarks: dict[str, str] = {}
        """By key, for the end of its line in the TOML."""
        self.terms: dict[str, list[str]] = defaultdict(list)
        """By ASAP's term, those of mcbe that it sums."""
        self.constants: dict[str, float] = defaultdict(float)
        """By mcbe's term, what ASAP adds to it."""
        self.unfitted: dict[str, float] = defaultdict(float)
        """By ASAP's term, the part that no parameter can change. mcbe has it among the priors."""
        self.half_log_tau = 0.5 * math.log(math.tau) * given.has_constants
        self.fleet_names = names_for([fleet.name for fleet in given.fleets])
        self.index_names = names_for([index.name for index in given.indices], tuple(self.fleet_names))
        self._columns: dict[str, Array] = {}
        self._weights: dict[int, str] = {}

    def note(self, kind: Any, key: str, message: str) -> None:
        self.notes.append(Note(kind, key, message))

    def put(self, section: str, name: str, entry: dict[str, Any]) -> None:
        self.document.setdefault(section, {})[name] = entry

    def add_term(self, theirs: str, ours: str, constant: float) -> None:
        self.terms[theirs].append(ours)
        self.constants[ours] += float(constant)

    def add_unfitted(self, theirs: str, value: float) -> None:
        self.unfitted[theirs] += float(value)
        self.constants[PRIORS] += float(value)

    def by_period(self, values: list[Any]) -> Any:
        changes = {
            str(year): value
            for k, (year, value) in enumerate(zip(self.given.years, values, strict=True))
            if k == 0 or value != values[k - 1]
        }
        return changes if len(changes) > 1 else values[0]

    def column(self, name: str, values: Array) -> str:
        """Adds a column of values by year and age, or by age, and gives its name."""
        name = toml_name(name.lower(), self._columns)
        self._columns[name] = np.broadcast_to(values, self.given.biology.m.shape)
        return name

    def weight(self, matrix: int, name: str) -> str:
        """The name of the weight that a matrix gives. It is named after its first use."""
        if matrix not in self._weights:
            name = self._weights[matrix] = names_for([name], tuple(self._weights.values()))[0]
            column = self.column(f"{name}_weight", self.given.biology.weights[matrix])
            self.put("weight", name, {"form": "table", "column": column, "units": "kg"})
        return self._weights[matrix]

    def write_columns(self) -> None:
        varying = {name: values for name, values in self._columns.items() if np.ptp(values, axis=0).any()}
        steady = {name: values[0] for name, values in self._columns.items() if name not in varying}
        years, files = self.given.years, self.document.setdefault("tables", {})
        files["at_age"] = "at_age.csv"
        self.tables["at_age.csv"] = pd.DataFrame({"age": self.ages} | steady)
        if varying:
            keys = {"year": np.repeat(years, len(self.ages)), "age": np.tile(self.ages, len(years))}
            files["at_age_by_year"] = "at_age_by_year.csv"
            self.tables["at_age_by_year.csv"] = pd.DataFrame(
                keys | {k: v.ravel() for k, v in varying.items()}
            )

    def least_prior(self, guess: Guess) -> float:
        """ASAP's prior term at the guess itself."""
        if guess.phase <= 0 or not guess.multiplier:
            return 0.0
        constants = self.half_log_tau + math.log(guess.value) * self.given.has_constants
        return guess.multiplier * (0.5 * math.log(log_variance(guess.cv)) + constants)

    def prior(self, guess: Guess, log_centre: float | None = None) -> dict[str, Any] | None:
        """The TOML for a guess's prior: lognormal around it, or normal on a logarithm. Lambda narrows it."""
        if guess.phase <= 0 or not guess.multiplier:
            return None
        variance = float(log_variance(guess.cv)) / guess.multiplier
        self.constants[PRIORS] += self.least_prior(guess) - 0.5 * math.log(variance)
        if log_centre is not None:
            return {"form": "normal", "mean": log_centre, "variance": plain(variance)}
        spread = {"cv": guess.cv} if guess.multiplier == 1 else {"variance": plain(variance)}
        return {"form": "lognormal", "mean": guess.value} | spread

    def parameter(self, guess: Guess, lower: float, upper: float, log_of: float | None = None) -> Any:
        """The TOML for a guess. With `log_of`, the parameter is the logarithm of that multiple of the guess."""
        value = guess.value if log_of is None else plain(math.log(guess.value * log_of))
        if guess.phase <= 0:
            return value
        prior = self.prior(guess, None if log_of is None else value)
        estimated = {"start": min(max(value, lower), upper), "lower": lower, "upper": upper}
        estimated |= {"phase": phase_of(guess.phase)} if guess.phase > 1 else {}
        return estimated | ({"prior": prior} if prior else {})

    def steps(self, spread: Spread, theirs: str, ours: str) -> dict[str, float]:
        """A penalty on steps, for which ASAP counts ln σ once."""
        variance = float(log_variance(spread.cv))
        self.add_term(theirs, ours, 0.5 * math.log(variance) + self.half_log_tau)
        return {"variance": plain(variance)} | multiplied(spread.multiplier)


def multiplied(multiplier: float) -> dict[str, float]:
    return {} if multiplier == 1 else {"multiplier": multiplier}
