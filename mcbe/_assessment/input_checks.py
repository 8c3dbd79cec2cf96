"""Checks that hold for every model: of shared numbers, priors and Monte Carlo draws."""

import re
from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np

from mcbe._assessment.checker import Checker
from mcbe._assessment.findings import TOML_FILE, Findings
from mcbe._assessment.formats import Format, OwnFiles, Tables
from mcbe._assessment.inputs import Inputs
from mcbe._assessment.limits import MAX_NAMED
from mcbe._assessment.schema.base import POSITIVE, Domain, Quantity
from mcbe._assessment.schema.ensemble import AnyDraw, MultivariateNormal, TableRows
from mcbe._assessment.schema.settings import Settings

_PRIOR_DOMAINS = {"lognormal": POSITIVE, "beta": Domain(0, 1)}
# Draws' names become the names of folders in the store, and Windows keeps these for devices.
_DEVICES = r"con|prn|aux|nul|(com|lpt)\d"


class InputChecker(Checker[Any]):
    def __init__(
        self,
        format: Format,
        settings: Settings,
        tables: Tables,
        findings: Findings,
        own_files: OwnFiles | None,
    ) -> None:
        super().__init__(settings, tables, findings)
        self.format, self.own_files = format, own_files

    @cached_property
    def inputs(self) -> Inputs:
        return self.format.inputs(self.settings, self.tables, self.own_files)

    def check(self) -> None:
        for quantity in self.scalars.values():
            with self.findings.going_on():
                self._check_sharing(quantity)
                if quantity.prior and (domain := _PRIOR_DOMAINS.get(quantity.prior.form)):
                    self.possible(quantity.name, self.extent(quantity), domain, "its prior allows no other")
        with self.findings.going_on():
            draws = self.settings.ensemble.draws
            self.each("ensemble.draws", draws, InputChecker._check_draw)
            self._check_draw_names(draws, self.format.reserved_names)
            self._check_overlaps(draws)

    def _is_known(self, key: str, name: str, names: Collection[str]) -> bool:
        """Whether the name is an input's.

        A name within a faulty entry may be missing for that reason, and needs no second complaint.
        """
        faulty = [problem.place for problem in self.findings.problems if problem.file == TOML_FILE]
        entry = name.split(".")[:2]
        if name not in names and any(place.split(".")[:2] in (entry, entry[:1]) for place in faulty):
            return False
        return self.known(key, name, names, "input")

    def _check_sharing(self, quantity: Quantity) -> None:
        key, shared, domain = quantity.name, quantity.same_as, quantity.domain
        if shared is not None and re.fullmatch(r"[-+.,\d\s%]+([eE][-+]?\d+)?", shared):
            self.complain(key, f'"{shared}" is text; give a plain number, without quotation marks')
        elif shared is not None and self._is_known(key, shared, self.scalars):
            owner = self.scalars[shared]
            if owner.same_as is not None:
                self.complain(key, f"{shared} is itself shared; name the key that holds the number")
            elif owner.estimate and not quantity.estimable:
                self.complain(key, f"cannot be estimated, so it cannot share {shared}; give a number")
            elif owner.estimate and (
                owner.estimate.lower < domain.lower or owner.estimate.upper > domain.upper
            ):
                self.complain(key, f"must be {domain}, but the bounds of {shared} allow more; narrow them")
            else:
                self.possible(key, self.extent(quantity), domain, f"change {shared}, or stop sharing it")

    def _check_draw(self, key: str, draw: AnyDraw) -> None:
        for name in draw.input:
            if name in self.scalars:
                self._check_scalar_draw(key, draw, self.scalars[name])
            elif self._is_known(f"{key}.input", name, self._names_like(name)):
                self._check_block_draw(key, draw, name)

    def _names_like(self, name: str) -> list[str]:
        """The names among which to look for this one.

        The tables' inputs are unknown while a table is faulty, and only their names must wait for that.
        """
        if name.startswith("at_age.") or name.endswith((".observed", ".cv", ".n")):
            return [*self.scalars, *self.inputs.blocks]
        return list(self.scalars)

    def _check_scalar_draw(self, key: str, draw: AnyDraw, quantity: Quantity) -> None:
        if quantity.same_as:
            self.complain(f"{key}.input", f"{quantity.name} shares {quantity.same_as}; draw that instead")
        elif quantity.estimate:
            fix = "fix it to a number, or remove the draw"
            self.complain(f"{key}.input", f"{quantity.name} is estimated, so a draw would be lost; {fix}")
        elif draw.years:
            self.complain(f"{key}.years", f"{quantity.name} is one number for all years; remove years")
        else:
            own = self.inputs.values[self.inputs.slot(quantity)] if self.own_files else quantity.value
            self._check_reach(key, draw, quantity.name, [own], quantity.domain)

    def _check_block_draw(self, key: str, draw: AnyDraw, name: str) -> None:
        block = self.inputs.blocks[name]
        values = self.inputs.values[self.inputs.slots_of(name, draw.years)]
        is_data = name.endswith(".observed")
        values = values[values > 0] if is_data else values[~np.isnan(values)]
        if len(block.columns) > 1:
            self.complain(f"{key}.input", f"{name} holds proportions, which only the bootstrap can redraw")
        elif name.endswith((".observed", ".n")) and not name.startswith("at_age.") and not draw.multiply:
            self.complain(key, f"one number cannot replace the series {name}; add multiply = true")
        elif draw.years and block.years is None:
            self.complain(f"{key}.years", f"{name} is the same in all years; remove years")
        elif (
            draw.years and name.startswith("at_age.") and not self._are_whole_periods(draw.years, block.years)
        ):
            fix = f"in {block.file}, list the draw's first year and the year after its last"
            self.complain(f"{key}.years", f"{name} holds from one listed year to the next; {fix}")
        elif not len(values):
            self.complain(key, f"{name} has no values in the years of this draw; give other years")
        elif isinstance(draw, TableRows) and draw.is_curve and (fault := self._curve_fault(draw, block.file)):
            self.complain(key, fault)
        elif isinstance(draw, MultivariateNormal) and not (draw.mean or draw.multiply):
            self.complain(key, f"{name} has no single value to centre on; give mean")
        else:
            self._check_reach(key, draw, name, values.tolist(), POSITIVE if is_data else block.domain)

    def _curve_fault(self, draw: TableRows, file: str) -> str | None:
        ages = [str(age) for age in self.tables[file]["age"].unique()]
        if len(draw.columns) == len(ages) if draw.columns else list(self.tables[draw.file]) == ages:
            return None
        return (
            f"a curve needs a column of {draw.file} for every age from {ages[0]} to {ages[-1]}, and no others"
        )

    def _are_whole_periods(self, years: tuple[int, int], listed: Any) -> bool:
        first, last = self.settings.years
        return (years[0] in listed or years[0] <= first) and (years[1] + 1 in listed or years[1] >= last)

    def _check_reach(self, key: str, draw: AnyDraw, name: str, values: list[float], domain: Domain) -> None:
        fix = "keep it within that by lower and upper"
        if isinstance(draw, TableRows):
            fix = f"correct {draw.file}"
        elif isinstance(draw, MultivariateNormal):
            fix = 'check the covariance, name it in log_scale, or draw rows of a "table"'
        for value in self.drawn_extent(draw, name, values):
            if np.isnan(value):
                self.complain(
                    f"{key}.log_scale", f"{name} is not above 0, so it has no logarithm; leave it out"
                )
                return
            if value not in domain:
                self.complain(
                    key, f"can make {name} {round(value, 9) + 0.0:g}, but it must be {domain}; {fix}"
                )
                return

    def _check_draw_names(self, draws: dict[str, AnyDraw], reserved: Collection[str]) -> None:
        if len(draws) > MAX_NAMED:
            self.complain("ensemble.draws", f"has {len(draws)} entries; the limit is {MAX_NAMED}")
        taken = set(reserved)
        for name, draw in draws.items():
            stored = {variable.lower() for variable in (name, *draw.inputs_by_variable(name))}
            if isinstance(draw, TableRows) and draw.is_curve:
                stored |= {f"{name}_at_age".lower(), f"{name}_age".lower()}
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,59}", name):
                fix = "use at most 60 plain letters, digits and _, starting with a letter"
                self.complain(f"ensemble.draws.{name}", f"cannot be a draw's name; {fix}")
            elif stored & taken or re.fullmatch(_DEVICES, name.lower()):
                self.complain(f"ensemble.draws.{name}", "this name is taken in the store; rename the draw")
            taken |= stored

    def _check_overlaps(self, draws: dict[str, AnyDraw]) -> None:
        earlier: dict[str, list[tuple[str, tuple[float, float]]]] = {}
        for name, draw in draws.items():
            years = draw.years or (-np.inf, np.inf)
            for key in draw.input:
                for other, (first, last) in earlier.setdefault(key, []):
                    if years[0] <= last and first <= years[1]:
                        self.complain(
                            f"ensemble.draws.{name}", f"{key} is already drawn by {other}; draw it once"
                        )
                earlier[key].append((name, years))
