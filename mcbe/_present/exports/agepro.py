"""AGEPRO's bootstrap file: a line of numbers at age for each kept trial."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from pydantic import ValidationError

from mcbe._assessment.schema.agepro import Agepro
from mcbe._assessment.validation import complaints
from mcbe._ensemble.store.pooling import STRUCTURE
from mcbe._ensemble.store.read import Store
from mcbe._errors import InputError, Problem
from mcbe._models.protocol import Floats, Refitter
from mcbe._results.analysis.design import deal, design_of
from mcbe._wording import format_number

_RECENT_YEARS = 10


@dataclass(frozen=True)
class BootstrapFile:
    """The numbers of fish by trial and age on 1 January of `year`, and what their first age is, in words."""

    numbers: Floats
    year: int
    first_age: str

    @property
    def content(self) -> bytes:
        return "".join(" ".join(f"{fish:.10g}" for fish in row) + "\n" for row in self.numbers).encode(
            "ascii"
        )


def choices_of(store: Store, given: Mapping[str, Any] | None) -> Agepro:
    """The assessment's [agepro], with these keys laid over it."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"agepro must be a dict, not a {type(given).__name__}")
    document = {**store.assessment.document.get("agepro", {}), **(given or {})}
    if given and "recruits" not in given and document.get("recruits") == "estimated":
        del document["recruits"]  # That is the last year's default, and the next year has none.
    try:
        return Agepro.model_validate(document)
    except ValidationError as error:
        faults = complaints(error, document).items()
        raise InputError(*(Problem("", f"agepro.{key}".rstrip("."), text) for key, text in faults)) from None


def _last_years_numbers(store: Store, from_the_curve: bool) -> Floats:
    """Each trial's numbers at age in the last year. A store keeps only the next year's, so it is evaluated anew."""
    from mcbe._ensemble.store.trial import inputs_of_trials  # These load the model.
    from mcbe._models.registry import kind_of, model_for

    if "numbers" not in store.base.dataset or not kind_of(store.assessment).refits:
        raise InputError(
            'this model gives only the next year\'s numbers; give agepro.year = "next" (--year next)'
        )
    model, kept, rows = cast(Refitter, model_for(store.assessment)), store.kept, []
    names, parameters = kept["parameter"].values.tolist(), kept["parameters"].values
    for inputs, estimates in zip(inputs_of_trials(store, kept["trial"].values), parameters, strict=True):
        fit = model.evaluate(dict(zip(names, estimates, strict=True)), inputs).dataset
        rows.append(fit["numbers"].values[-1])
        if from_the_curve:
            rows[-1][0] = fit["expected_recruits"].values[-1]
    return np.array(rows)


def _numbers(store: Store, is_next: bool, source: str | tuple[int, int]) -> Floats:
    """The numbers at age of an ordinary store's kept trials."""
    kept = store.kept
    numbers = (
        kept["next_numbers"].to_numpy().copy() if is_next else _last_years_numbers(store, source == "curve")
    )
    if not isinstance(source, str):
        numbers[:, 0] = np.exp(np.log(kept["recruits"].sel(year=slice(*source)).values).mean(axis=1))
    return numbers


def _lines(store: Store, is_next: bool, source: str | tuple[int, int]) -> tuple[Floats, Floats]:
    """Each line's numbers and recent recruits. The file has no weights, so weighted trials are resampled."""
    kept, design = store.kept, design_of(store.kept)
    numbers, owners = np.empty(kept["next_numbers"].shape), np.asarray(kept.get(STRUCTURE, ""), dtype=object)
    for name, own in store.pooled.items():
        if own.kept.sizes["trial"]:
            numbers[np.broadcast_to(owners == name, len(numbers))] = _numbers(own, is_next, source)
    lines = (
        slice(None) if design.weights is None else deal(len(numbers), len(numbers), store.origin.seed, design)
    )
    return numbers[lines], kept["recruits"].isel(year=slice(-_RECENT_YEARS, None)).values[lines]


def bootstrap_file(store: Store, choices: Agepro) -> BootstrapFile:
    kept = store.kept
    if "next_numbers" not in kept and "next_numbers" in store.leading.kept:
        raise InputError(
            "AGEPRO needs the same ages in every structure; export one's own store, or as csv or netcdf"
        )
    if "next_numbers" not in kept:
        raise InputError(
            "AGEPRO needs numbers at age, and this model has no ages; export it as csv or netcdf"
        )
    if not kept.sizes["trial"]:
        raise InputError(Problem(str(store.path), "", "no trial was kept; see `mcbe summary`"))
    years, is_next = kept["year"].values, choices.year == "next"
    source = choices.recruits or ("curve" if is_next else "estimated")
    if not isinstance(source, str) and not years[0] <= source[0] <= source[1] <= years[-1]:
        raise InputError(Problem("", "agepro.recruits", f"give years from {years[0]} to {years[-1]}"))
    numbers, recruits = _lines(store, is_next, source)
    if isinstance(source, str):
        words = {"curve": "the spawner-recruit curve's prediction", "estimated": "the fit's own estimate"}[
            source
        ]
    else:
        words = f"the geometric mean of the recruits of {source[0]}-{source[1]}"
    recent = np.median(recruits, axis=0)
    middle, least, most = (
        format_number(fish, 3) for fish in (np.median(numbers[:, 0]), recent.min(), recent.max())
    )
    first_age = (
        f"The first age is {words}, which AGEPRO uses as given. Its median is {middle} fish, and the last "
        f"{recent.size} year classes had {least} to {most}."
    )
    return BootstrapFile(numbers, int(years[-1]) + is_next, first_age)
