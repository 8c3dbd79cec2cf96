"""The production model's yearly step. It has no process error, so replicates differ only by their trials."""

from collections.abc import Collection
from typing import Self

import numpy as np
import xarray as xr

from mcbe._assessment.schema.changes import FutureRecruitment
from mcbe._assessment.schema.projection import CURRENT, LIMIT, MSST, UNFISHED
from mcbe._assessment.schema.reference_points import MSY
from mcbe._errors import InputError, Problem
from mcbe._models.projector import AT_AGE, UNCHANGED, Conditions, Control, Normals, Rows, State
from mcbe._models.protocol import Arrays, Floats, Variable
from mcbe._models.variables import PER_YEAR
from mcbe_model.production.projection import RESULTS, Year, advance

_ONLY_THE_TOTAL = "a production model projects only the total of its fleets"


def _check(recruitment: FutureRecruitment, conditions: Conditions) -> None:
    if given := list(recruitment.model_dump(exclude_none=True)):
        key, message = f"recruitment.{given[0]}", "a production model has no recruits; remove this key"
    elif conditions.fleets:
        key, message = "fleets", f"{_ONLY_THE_TOTAL}; change its F or its landings instead"
    elif conditions.shares:
        key, message = "shares", f"{_ONLY_THE_TOTAL}; give one number"
    elif conditions != UNCHANGED:
        key, message = "natural_mortality", "a production model has no M; remove this key"
    else:
        return
    raise InputError(Problem("", key, message))


class ProductionProjector:
    lands_fish = True

    def __init__(
        self, trials: xr.Dataset, recruitment: FutureRecruitment, conditions: Conditions = UNCHANGED
    ) -> None:
        _check(recruitment, conditions)
        units = trials["biomass"].attrs["units"]
        self.quantities = {
            "f": Variable((), "F", PER_YEAR),
            **dict.fromkeys(("ssb", "biomass"), Variable((), "biomass on 1 January", units)),
            **dict.fromkeys(("landings", "catch"), Variable((), "catch", units)),
            "discards": Variable((), "dead discards apart from the catch; always 0", units),
        }
        self.conditions = conditions
        self.notes: list[str] = []
        self._biomass, self._r, self._k = (trials[name].values for name in ("next_biomass", "r", "k"))
        self._last_biomass, self._last_f = (trials[name].isel(year=-1).values for name in ("ssb", "f_apical"))
        self._f = {CURRENT: trials["f_current"].values, LIMIT: trials["f_limit"].values, MSY: self._r / 2}
        self._spawners = {LIMIT: trials["ssb_limit"].values, MSST: trials["msst"].values, UNFISHED: self._k}

    def with_shares(self, conditions: Conditions) -> Self:
        _check(FutureRecruitment(), conditions)
        return self

    def reference_f(self, name: str) -> Floats:
        return self._f.get(name, np.full(len(self._r), np.nan))

    def reference_spawners(self, name: str) -> Floats:
        return self._spawners[name]

    def last_landings(self) -> Floats:
        biomass = self._last_biomass[:, None]
        state = State(np.arange(len(biomass)), biomass, biomass)
        return self.advance(state, Control("f", self._last_f), ["landings"])[1]["landings"]

    def start(self, rows: Rows, normals: Normals | None) -> State:
        return State(rows, self._biomass[rows, None], self._last_biomass[rows, None])

    def recruit_factors(self, rows: Rows, n_years: int, normals: Normals | None) -> Floats:
        return np.ones((n_years, len(rows)))

    def advance(self, state: State, control: Control, wanted: Collection[str]) -> tuple[State, Arrays]:
        rows, biomass = state.rows, state.numbers[:, 0]
        year = Year(
            biomass=biomass,
            r=self._r[rows],
            k=self._k[rows],
            is_by_f=control.kind == "f",
            value=np.broadcast_to(control.value, rows.shape),
            max_f=control.max_f,
        )
        result = np.empty((len(RESULTS), len(rows)))
        advance(year, result)
        values = dict(zip(RESULTS, result, strict=True))
        values |= {"ssb": biomass, "biomass": biomass, "landings": values["catch"], "discards": 0 * biomass}
        following = State(rows, values["next_biomass"][:, None], state.numbers)
        arrays = {name: values[name] for name in wanted if name not in AT_AGE}
        if set(wanted) & set(AT_AGE):
            with np.errstate(all="ignore"):  # A stock may have been fished out.
                z = np.nan_to_num(np.log(state.numbers / following.numbers))
            arrays |= dict(zip(AT_AGE, (state.numbers, z, values["catch"][None, :, None]), strict=True))
            arrays["mean_at_age"] = values["mean_biomass"][:, None]
        return following, arrays | {"capped": values["capped"] > 0}
