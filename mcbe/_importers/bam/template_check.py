"""Compares an inferred model with BAM's own template, away from BAM's estimates.

Two models can agree at one point and nowhere else, as when a selectivity is the largest of three curves and one of
them is the largest there. So each of BAM's parameters is moved in turn, and both objectives must change alike.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from mcbe._errors import InputError
from mcbe._formats.par import Par
from mcbe._importers.bam.draft import Draft
from mcbe._importers.imported import Note
from mcbe._importers.template.probe import Probe, terms_of, unmapped_files
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.protocol import Floats

_RISES = {50.0: 2e-4, 2000.0: 1e-2}
"""A parameter moves until the objective has risen by each of these, or to its bound. The two changes may differ
by this share, which is larger far out because ADMB's normal distribution is only rough in its tails."""
_TOLERANCE = 0.01
"""A difference between objectives that is too small to matter."""
_SHORTEST, _LONGEST = 1e-3, 10.0
"""The steps that are tried, relative to a parameter's size or to 1."""


@dataclass(frozen=True)
class _Difference:
    """What one move of a parameter of the .par does to each model."""

    parameter: str
    in_template: float
    inferred: float
    terms: list[str]
    """The inferred terms that change as no term of the template does."""

    @property
    def size(self) -> float:
        return abs(self.in_template - self.inferred)


class _TwoModels:
    """The template and the inferred model, at the template's parameters."""

    def __init__(self, template: Path, par: Par, draft: Draft, model: CatchAgeModel) -> None:
        files = unmapped_files(template)
        self._probe, self._model = Probe(files, terms_of(files.data).values()), model
        entries = [(name, place) for name, values in par.parameters.items() for place in range(len(values))]
        is_estimated = files.data.is_estimated
        if len(entries) != len(is_estimated):
            raise InputError("the .par has other parameters than the template")
        self.optimum = np.concatenate(list(par.parameters.values()))[is_estimated]
        if not np.isclose(self._probe.objective_at(self.optimum), par.objective, rtol=1e-6, atol=_TOLERANCE):
            raise InputError("it does not give the objective of the .par, so it is of another run")
        self._entries = [entry for entry, is_kept in zip(entries, is_estimated, strict=True) if is_kept]
        self._estimates = {
            name: draft.estimates[name] for name in model.parameter_names if name in draft.estimates
        }
        self._links = np.array(
            [[entry in own.par for entry in self._entries] for own in self._estimates.values()], dtype=float
        )
        self._at_optimum = self._terms(self.optimum)

    def directions(self) -> Iterator[tuple[str, Floats]]:
        """Each parameter that both models have, and one pattern for each vector of deviations."""
        names, generator = np.array([name for name, _ in self._entries]), np.random.default_rng(0)
        for name in dict.fromkeys(names.tolist()):
            if (is_moved := (names == name) & self._links.any(axis=0)).any():
                direction, pattern = np.zeros(len(names)), generator.normal(size=is_moved.sum())
                direction[is_moved] = (
                    pattern - pattern.mean() if len(pattern) > 1 else max(abs(self.optimum[is_moved][0]), 1)
                )
                yield from ((name, direction), (name, -direction))

    def furthest(self, direction: Floats, rise: float) -> Floats:
        """The last point along this direction that is inside the bounds and below the rise."""
        lower, upper = self._probe.bounds
        point, highest, step = self.optimum, self._at_optimum[0]["objective"] + rise, _SHORTEST
        while step < _LONGEST:
            further = self.optimum + step * direction
            is_inside = ((lower < further) & (further < upper))[direction != 0].all()
            if not (is_inside and self._probe.objective_at(further) < highest):
                break
            point, step = further, 1.5 * step
        return point

    def _terms(self, point: Floats) -> tuple[dict[str, float], dict[str, float]]:
        """The template's terms and the inferred ones, each with its objective."""
        moves = self._links @ (point - self.optimum)
        fit = self._model.evaluate(
            {name: own.value + move for (name, own), move in zip(self._estimates.items(), moves, strict=True)}
        )
        theirs = {code: float(value.sum()) for code, value in self._probe.values_at(point).items()}
        ours = dict(
            zip(
                fit.dataset["component"].values.tolist(),
                fit.dataset["likelihood"].values.tolist(),
                strict=True,
            )
        )
        return theirs | {"objective": self._probe.objective_at(point)}, ours | {"objective": fit.objective}

    def difference(self, parameter: str, point: Floats) -> _Difference:
        theirs, ours = map(_changes, self._at_optimum, self._terms(point))
        totals = theirs.pop("objective"), ours.pop("objective")
        misses = {
            key: min(abs(change - other) for other in (0, *theirs.values())) for key, change in ours.items()
        }
        least = abs(totals[0] - totals[1]) / 20
        return _Difference(parameter, *totals, [key for key, miss in misses.items() if miss > least])


def _changes(before: Mapping[str, float], after: Mapping[str, float]) -> dict[str, float]:
    return {key: after[key] - value for key, value in before.items()}


def template_notes(template: Path, draft: Draft, model: CatchAgeModel) -> list[Note]:
    """A doubt if the two models part anywhere, and otherwise a remark that says what was compared."""
    try:
        if draft.report.par is None:
            raise InputError("there is no .par to say where its parameters are")
        models = _TwoModels(template, draft.report.par, draft, model)
    except InputError as error:
        return [Note("remark", "", f"{template.name} was not used to check the inferred model: {error}")]
    moves, parted = list(product(models.directions(), _RISES.items())), []
    for (name, direction), (rise, share) in moves:
        difference = models.difference(name, models.furthest(direction, rise))
        if not difference.size <= _TOLERANCE + share * abs(difference.in_template):
            parted.append(difference)
    if not parted:
        message = f"It also agrees with {template.name} at {len(moves)} points away from BAM's estimates."
        return [Note("remark", "", message)]
    worst = max(parted, key=lambda each: each.size)
    names = ", ".join(dict.fromkeys(each.parameter for each in parted))
    message = (
        f"the inferred model and {template.name} agree at BAM's estimates, but not away from them. When "
        f"{worst.parameter} moves, the template's objective changes by {worst.in_template:.5g} and mcbe's by "
        f"{worst.inferred:.5g}. Compare the template's use of {names} with the TOML"
    )
    return [Note("doubt", "", message + (f", in {', '.join(worst.terms)}" if worst.terms else ""), "terms")]
