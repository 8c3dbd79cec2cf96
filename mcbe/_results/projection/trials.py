"""The trials that a projection rests on. Arrays at age are read only for those that some replicate extends."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from mcbe._assessment.findings import suggestion
from mcbe._assessment.schema.changes import FutureRecruitment
from mcbe._assessment.schema.projection import LIMIT
from mcbe._ensemble.store.read import Store
from mcbe._errors import InputError, Problem
from mcbe._models.projector import UNCHANGED, Conditions, Projector
from mcbe._models.protocol import Floats
from mcbe._models.registry import kind_of
from mcbe._results.projection.replicates import deal

_PIECE = 5_000
"""Trials whose arrays at age are in memory at once, while all the kept trials' limits are solved."""


def with_follows(trials: xr.Dataset, follows: Mapping[str, str]) -> xr.Dataset:
    """The trials, with these fleets of discards going with these fleets of landings."""
    if not follows:
        return trials
    kinds = trials["fleet_kind"].to_series() if "fleet_kind" in trials else {}
    for name, followed in follows.items():
        for fleet, kind in ((name, "discards"), (followed, "landings")):
            if fleet not in (known := [other for other, own in kinds.items() if own == kind]):
                message = f'there is no fleet of {kind} "{fleet}"; {suggestion(fleet, known)}'
                raise InputError(Problem("", f"fleets.{name}.follows", message))
    stored = trials["fleet_follows"].to_series() if "fleet_follows" in trials else {}
    names = [follows.get(name, stored.get(name, "")) for name in trials["fleet"].values.tolist()]
    return trials.assign_coords(fleet_follows=("fleet", np.array(names, dtype=object)))


class ProjectedTrials:
    """A store's kept trials, dealt to so many replicates, and its base fit."""

    def __init__(self, store: Store, n_replicates: int, seed: int, changes_fleets: bool = False) -> None:
        self.kept, kind = store.kept, kind_of(store.assessment)
        if not self.kept.sizes["trial"]:
            message = (
                "no trial is kept, so there is nothing to project; `mcbe summary` says what rejected them"
            )
            raise InputError(Problem(str(store.path), "", message))
        if kind.projector is None:
            message = f"the {store.assessment.settings.model} model has no projections"
            raise InputError(Problem(str(store.path), "", message))
        self._model: Callable[..., Projector] = kind.projector
        self._completed = kind.for_projection(store.assessment, store.base, changes_fleets)
        self.positions = deal(n_replicates, self.kept.sizes["trial"], seed)
        """Each replicate's position among the kept trials."""
        dealt, self.rows = np.unique(self.positions, return_inverse=True)
        self.dealt = self._completed(self.kept.isel(trial=dealt))
        """The trials that some replicate extends. `rows` gives each replicate's position among them."""
        self.base = self._completed(store.base.dataset.expand_dims("trial"))
        self._made: dict[tuple[Any, ...], Any] = {}

    def _once(self, key: tuple[Any, ...], make: Callable[[], Any]) -> Any:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def projector(
        self,
        of_base: bool,
        recruitment: FutureRecruitment,
        follows: Mapping[str, str],
        conditions: Conditions,
    ) -> Projector:
        """The projector of the base fit, or of the dealt trials."""

        def make() -> Projector:
            if conditions.shares:  # Landings by fleet may give each year its own.
                unshared = replace(conditions, shares=(), shares_are_of_numbers=False)
                return self.projector(of_base, recruitment, follows, unshared).with_shares(conditions)
            return self._model(
                with_follows(self.base if of_base else self.dealt, follows), recruitment, conditions
            )

        process = recruitment.model_dump_json(exclude={"multiplier"})
        return self._once((conditions, tuple(follows.items()), of_base, process), make)

    def limits(self, follows: Mapping[str, str], dealt: Projector) -> Floats:
        """Every kept trial's F limit under this projector's conditions. P* rests on these."""
        n_kept, conditions = self.kept.sizes["trial"], dealt.conditions
        if not conditions.changes_mix:
            return self.kept["f_limit"].values
        if self.dealt.sizes["trial"] == n_kept:
            return dealt.reference_f(LIMIT)

        def of_piece(first: int) -> Floats:
            piece = with_follows(self._completed(self.kept.isel(trial=slice(first, first + _PIECE))), follows)
            return self._model(piece, FutureRecruitment(), conditions).reference_f(LIMIT)

        return self._once(
            (conditions, tuple(follows.items())),
            lambda: np.concatenate([of_piece(first) for first in range(0, n_kept, _PIECE)]),
        )

    def forget_changes(self) -> None:
        """Frees what was made for one scenario's own conditions."""
        self._made = {key: made for key, made in self._made.items() if key[0] == UNCHANGED}
