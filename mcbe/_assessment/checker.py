"""What the checks across keys and tables have in common."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from mcbe._assessment.findings import Findings, listed, suggestion
from mcbe._assessment.limits import MAX_NESTING
from mcbe._assessment.schema.base import Domain, Quantity, quantities
from mcbe._assessment.schema.ensemble import AnyDraw, MultivariateNormal, TableRows
from mcbe._assessment.schema.settings import Settings
from mcbe._assessment.tables.headers import plain

S = TypeVar("S", bound=Settings)
T = TypeVar("T")
Extent = tuple[float, float]
_LARGEST_LOG = 709.0
_MULTIVARIATE_REACH = 6.0
"""How far a multivariate draw is checked, in standard deviations. One in a thousand million lies beyond."""


class Checker(Generic[S]):
    """The base of the checks across an assessment's keys and tables.

    The settings and tables may lack faulty parts; `each` and `run` give up a check that needs one.
    """

    def __init__(self, settings: S, tables: dict[str, pd.DataFrame], findings: Findings) -> None:
        self.settings = settings
        self.tables = tables
        self.findings = findings
        self.complain = findings.at_key

    @cached_property
    def scalars(self) -> dict[str, Quantity]:
        return {quantity.name: quantity for _, quantity in quantities(self.settings)}

    def run(self, *checks: Callable[[Any], None]) -> None:
        for check in checks:
            with self.findings.going_on():
                check(self)

    def each(self, section: str, entries: Mapping[str, T], *checks: Callable[[Any, str, T], None]) -> None:
        for name, entry in entries.items():
            for check in checks:
                with self.findings.going_on():
                    check(self, f"{section}.{name}", entry)

    def known(self, key: str, name: str, names: Collection[str], what: str) -> bool:
        if name not in names:
            self.complain(key, f'there is no {what} "{name}"; {suggestion(name, names)}')
        return name in names

    def all_known(self, key: str, given: Iterable[str], names: Collection[str], what: str) -> list[str]:
        """Complains of names that are unknown or given twice, and returns the known ones."""
        given = list(given)
        if len(set(given)) < len(given):
            self.complain(key, f"names a {what} twice; give each once")
        return [name for name in given if self.known(key, name, names, what)]

    def within(self, key: str, values: Iterable[float | None], span: tuple[int, int], what: str) -> bool:
        outside = [f"{value:g}" for value in values if value is not None and not span[0] <= value <= span[1]]
        if outside:
            self.complain(key, f"{listed(outside)} is outside {what}; stay from {span[0]} to {span[1]}")
        return not outside

    def well_named(self, section: str, names: Collection[str], limit: int) -> None:
        if len(names) > limit:
            self.complain(section, f"has {len(names)} entries; the limit is {limit}")
        seen: dict[str, str] = {}
        for name in names:
            if not re.fullmatch(r"(?![#'\s])[^.\x00-\x1f]{1,80}(?<!\s)", name):
                fix = "use no full stop, start with no space, # or ', and keep to 80 characters"
                self.complain(section, f'"{name}" cannot be a name; {fix}')
            elif seen.setdefault(plain(name), name) != name:
                self.complain(section, f'"{name}" and "{seen[plain(name)]}" are too alike; rename one')

    def no_cycle(self, section: str, sources: Mapping[str, Collection[str]]) -> None:
        """Complains of entries that are made from each other in a circle. `sources` gives what each is made from."""
        unsettled = dict(sources)
        for _ in range(MAX_NESTING):
            unsettled = {name: of for name, of in unsettled.items() if not unsettled.keys().isdisjoint(of)}
        if unsettled:
            self.complain(
                section,
                f"`of` is circular or over {MAX_NESTING} deep for {listed(unsettled)}; give one its own form",
            )

    def possible(self, key: str, extent: Extent, domain: Domain, why: str) -> None:
        for value in extent:
            if value not in domain:
                self.complain(key, f"is or can be drawn as {value:g}, but must be {domain}: {why}")
                return

    def extent(self, quantity: Quantity) -> Extent:
        """The lowest and highest value of a number, in the base fit and in any trial; if estimated, its start."""
        owner = self.scalars[quantity.same_as or quantity.name]
        return self.extent_of(owner.name, [owner.value])

    def extent_of(self, name: str, values: Iterable[float]) -> Extent:
        values = [value for value in values if not math.isnan(value)]
        with self.findings.going_on():
            for draw in self.settings.ensemble.draws.values():
                if name in draw.input:
                    values += self.drawn_extent(draw, name, values)
        return min(values), max(values)

    def drawn_extent(self, draw: AnyDraw, name: str, values: list[float]) -> Extent:
        """The extremes that an input with these values takes in trials."""
        position = draw.input.index(name)
        if isinstance(draw, TableRows):
            table = self.tables[draw.file]
            numbers = table[draw.columns or table.columns].to_numpy()
            numbers = numbers if draw.is_curve else numbers[:, position]
            reach = numbers.min(), numbers.max()
        elif isinstance(draw, MultivariateNormal):
            mean = draw.centre(values[:1] * len(draw.input))[position]
            half_width = _MULTIVARIATE_REACH * math.sqrt(draw.covariance[position][position])
            reach = mean - half_width, mean + half_width
            if draw.is_logged[position]:
                reach = math.exp(min(reach[0], _LARGEST_LOG)), math.exp(min(reach[1], _LARGEST_LOG))
        else:
            reach = draw.reach
        extremes = np.outer(reach, values) if draw.multiply else np.array(reach)
        return float(extremes.min()), float(extremes.max())
