"""The production model's projection. It has no process error, so replicates differ only by their trials."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mcbe._assessment.schema.projection import FutureRecruitment
from mcbe._errors import InputError, Problem
from mcbe._models.projector import AT_LIMIT, Controls, Normals
from mcbe._models.protocol import Arrays, Variable
from mcbe._models.variables import PER_YEAR
from mcbe_model.production.projection import STATE, Replicates, project


class ProductionProjector:
    def __init__(self, trials: xr.Dataset, recruitment: FutureRecruitment) -> None:
        if given := list(recruitment.model_dump(exclude_none=True)):
            raise InputError(Problem("", given[0], "a production model has no recruits; remove this key"))
        units = trials["biomass"].attrs["units"]
        self.quantities = {
            "f": Variable((), "F", PER_YEAR),
            **dict.fromkeys(("ssb", "biomass"), Variable((), "biomass on 1 January", units)),
            **dict.fromkeys(("landings", "catch"), Variable((), "catch", units)),
            "discards": Variable((), "dead discards apart from the catch; always 0", units),
        }
        self.notes: list[str] = []
        self._biomass, self._r, self._k, self._limit = (
            trials[name].values for name in ("next_biomass", "r", "k", "f_limit")
        )
        self.landing_fleets: dict[str, bool] = {}

    def reference_f(self, name: str) -> NDArray[np.float64]:
        return self._r / 2 if name == "Fmsy" else np.full(len(self._r), np.nan)

    def project(
        self, rows: NDArray[np.int64], controls: Controls, normals: Normals | None, wanted: Sequence[str]
    ) -> Arrays:
        replicates = Replicates(
            biomass=self._biomass[rows],
            r=self._r[rows],
            k=self._k[rows],
            is_by_f=[kind == "f" for kind in controls.kinds],
            value=controls.values(rows),
            limit=self._limit[rows] if set(wanted) & set(AT_LIMIT.values()) else [],
            max_f=controls.max_f,
        )
        result = np.empty((len(STATE), len(controls.kinds), len(rows)))
        project(replicates, result)
        found = dict(zip(STATE, result, strict=True))
        found |= {"ssb": found["biomass"], "landings": found["catch"], "discards": np.zeros_like(result[0])}
        found["landings_at_limit"] = found["catch_at_limit"]
        return {name: found[name] for name in wanted} | {"capped": found["capped"] > 0}
