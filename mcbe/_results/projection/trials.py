"""The trials that a projection rests on. Arrays at age are read only for those that some replicate extends."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mcbe._assessment.findings import suggestion
from mcbe._assessment.schema.changes import FutureRecruitment
from mcbe._assessment.schema.projection import LIMIT
from mcbe._ensemble.store.format import by_weight
from mcbe._ensemble.store.pooling import SOURCE_TRIAL, STRUCTURE, Pooling
from mcbe._ensemble.store.read import Store
from mcbe._errors import InputError, Problem
from mcbe._models.projector import UNCHANGED, Conditions, Projector, Rows
from mcbe._models.protocol import Floats
from mcbe._models.registry import kind_of
from mcbe._models.structures import about_structure
from mcbe._results.analysis.design import deal, design_of
from mcbe._results.analysis.quantities import members
from mcbe._results.projection.router import Router

_PIECE = 5_000
"""Trials whose arrays at age are in memory at once, while all the kept trials' limits are solved."""
_MEASURED_LIKE = {"f": "f_limit", "ssb": "ssb", "biomass": "biomass", "recruits": "recruits"}
"""Projected quantities, each with a stored variable that has its meaning."""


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


class Part:
    """One structure's share of the trials that are projected. An ordinary store has one part."""

    def __init__(
        self, name: str, store: Store, numbers: Rows, is_dealt: NDArray[np.bool_], changes_fleets: bool
    ) -> None:
        """Takes up a structure's kept trials, `numbers` in its own `store`.

        `is_dealt` marks those that a replicate extends.
        """
        kind = kind_of(store.assessment)
        if kind.projector is None:
            message = f"the {store.assessment.settings.model} model has no projections"
            raise InputError(Problem(str(store.path), "", message))
        self.name, self.store, self.kept = name, store, store.trials.isel(trial=numbers)
        self._model: Callable[..., Projector] = kind.projector
        self._completed = kind.for_projection(store.assessment, store.base, changes_fleets)
        self._is_dealt = is_dealt
        self.base = self._completed(store.base.dataset.expand_dims("trial"))

    @cached_property
    def dealt(self) -> xr.Dataset:
        return self._completed(self.kept.isel(trial=np.flatnonzero(self._is_dealt)))

    def projector(
        self,
        trials: xr.Dataset,
        recruitment: FutureRecruitment,
        follows: Mapping[str, str],
        conditions: Conditions,
    ) -> Projector:
        with about_structure(self.name):
            return self._model(with_follows(trials, follows), recruitment, conditions)

    def limits(self, follows: Mapping[str, str], conditions: Conditions) -> Floats:
        """The kept trials' F limits under these conditions."""
        pieces = (
            self.kept.isel(trial=slice(k, k + _PIECE)) for k in range(0, self.kept.sizes["trial"], _PIECE)
        )
        return np.concatenate(
            [
                self.projector(self._completed(piece), FutureRecruitment(), follows, conditions).reference_f(
                    LIMIT
                )
                for piece in pieces
            ]
        )


def _differences(structures: Mapping[str, xr.Dataset]) -> dict[str, str]:
    """The projected quantities that the structures measure differently, and how. Catches must be measured alike."""
    pooling = Pooling(structures)
    if difference := pooling.difference("msy"):
        raise InputError(
            f"the structures' landings are in different units ({difference}), so they have no common catch; run them "
            "in the same units, or project each structure's own store, in the combined store's folder structures"
        )
    shared = {
        name: own for name, own in _MEASURED_LIKE.items() if all(own in each for each in structures.values())
    }
    return {name: difference for name, own in shared.items() if (difference := pooling.difference(own))}


class ProjectedTrials:
    """A store's kept trials, dealt to so many replicates, and its base fit."""

    def __init__(
        self,
        store: Store,
        n_replicates: int,
        seed: int,
        changes_fleets: bool = False,
        weights: Mapping[str, float] | None = None,
    ) -> None:
        """Deals the kept trials to the replicates. `weights` take the place of a combined store's own."""
        self.weights = dict(weights or store.weights)
        self.kept = store.kept if weights is None else store.kept_under(weights)
        if not (n_kept := self.kept.sizes["trial"]):
            message = (
                "no trial is kept, so there is nothing to project; `mcbe summary` says what rejected them"
            )
            raise InputError(Problem(str(store.path), "", message))
        self.design = design_of(self.kept)
        self.positions = deal(n_replicates, n_kept, seed, self.design)
        """Each replicate's position among the kept trials."""
        self._dealt, self.rows = np.unique(self.positions, return_inverse=True)
        self._owners = self.kept[STRUCTURE].values.astype(object) if self.weights else np.full(n_kept, "")
        numbers, is_dealt = (
            self.kept[SOURCE_TRIAL if self.weights else "trial"].values,
            np.zeros(n_kept, bool),
        )
        is_dealt[self._dealt] = True
        stores = {name: store.structures[name] for name in by_weight(self.weights)} or store.pooled
        self.parts = [
            Part(name, own, numbers[is_own], is_dealt[is_own], changes_fleets)
            for name, own in stores.items()
            if (is_own := self._owners == name).any()
        ]
        """The structures that have kept trials, the heaviest first."""
        self.base = self.parts[0].base
        self.not_pooled = _differences({part.name: part.store.trials for part in self.parts})
        self._made: dict[tuple[Any, ...], Any] = {}

    @cached_property
    def dealt(self) -> xr.Dataset:
        """The trials that some replicate extends. `rows` gives each replicate's position among them.

        Of several structures it has only what they share; each part has all of its own.
        """
        return self.parts[0].dealt if len(self.parts) == 1 else self.kept.isel(trial=self._dealt)

    def places(self, part: Part) -> Rows:
        """The positions of one part's dealt trials among them all."""
        return np.flatnonzero(self._owners[self._dealt] == part.name)

    @cached_property
    def f_scale(self) -> Floats:
        """What divides each kept trial's F, so that it can be compared with another trial's.

        It is 1, unless the structures measure F differently. Then it is the median limit of the trial's structure.
        """
        if "f" not in self.not_pooled:
            return np.ones(self._owners.size)
        return self._by_kept_trial(lambda part: np.median(part.kept["f_limit"].values))

    def _by_kept_trial(self, of_part: Callable[[Part], Floats]) -> Floats:
        values = np.empty(self._owners.size)
        for part in self.parts:
            values[self._owners == part.name] = of_part(part)
        return values

    def _routed(self, of_base: bool, *assumed: Any) -> Projector:
        """One projector for all the parts. The base fits are its trials in the parts' order."""
        if len(self.parts) == 1:
            return self.parts[0].projector(self.base if of_base else self.dealt, *assumed)
        places = {part: np.array([k]) if of_base else self.places(part) for k, part in enumerate(self.parts)}
        places = {part: own for part, own in places.items() if own.size}
        projectors = {
            part.name: part.projector(part.base if of_base else part.dealt, *assumed) for part in places
        }
        fleets = {tuple(members(part.kept, "fleet")) for part in self.parts}
        return Router(projectors, list(places.values()), by_fleet=len(fleets) == 1)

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
            return self._routed(of_base, recruitment, follows, conditions)

        process = recruitment.model_dump_json(exclude={"multiplier"})
        return self._once((conditions, tuple(follows.items()), of_base, process), make)

    def limits(self, follows: Mapping[str, str], dealt: Projector) -> Floats:
        """Every kept trial's F limit under this projector's conditions. P* rests on these."""
        n_kept, conditions = self.kept.sizes["trial"], dealt.conditions
        if not conditions.changes_mix:
            return self._by_kept_trial(lambda part: part.kept["f_limit"].values)
        if self._dealt.size == n_kept:
            return dealt.reference_f(LIMIT)
        return self._once(
            (conditions, tuple(follows.items())),
            lambda: self._by_kept_trial(lambda part: part.limits(follows, conditions)),
        )

    def forget_changes(self) -> None:
        """Frees what was made for one scenario's own conditions."""
        self._made = {key: made for key, made in self._made.items() if key[0] == UNCHANGED}
