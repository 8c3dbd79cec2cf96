"""The mix of fleets after a scenario's changes: effort, selectivity, discard mortality, size limits and seasons."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np
import xarray as xr
from scipy.special import log_ndtr

from mcbe._assessment.findings import listed, suggestion
from mcbe._assessment.schema.changes import NewCurve
from mcbe._errors import InputError, Problem
from mcbe._models.catch_age.mix import Mix, ratio
from mcbe._models.catch_age.new_selectivity import new_selectivity
from mcbe._models.projector import FleetChange
from mcbe._models.protocol import Floats

FROM_BASE_FIT = "from_base_fit"
"""The attribute of a variable that the store lacks, and for which the base fit's value stands in."""
_OF_LANDINGS = ("discards", "size_limit", "closed_season")


def _refuse(change: FleetChange, key: str, message: str) -> NoReturn:
    raise InputError(Problem("", f"fleets.{change.name}.{key}".rstrip("."), message))


def share_kept(length: Floats, sd: Floats, limit: float, old_limit: float) -> Floats:
    """The share of the fish once legal that a new size limit leaves legal, for normal lengths at age.

    It is P(length ≥ the new limit) / P(length ≥ the old one). An old limit of 0 is none.
    """
    before = log_ndtr((length - old_limit) / sd) if old_limit else 0.0
    return np.exp(log_ndtr((length - limit) / sd) - before)


class ChangedFleets:
    """Applies one year's changes. Every F is in units of the unchanged mix's F."""

    def __init__(self, trials: xr.Dataset, mix: Mix, changes: Sequence[FleetChange]) -> None:
        self._trials, self._old = trials, mix
        self.notes: list[str] = []
        self._f = list(np.moveaxis(mix.selectivity, 1, 0).copy())
        """Each fleet's F, by trial and age. Fleets are added for releases that no fleet of discards takes."""
        self._followed = mix.follows.tolist()
        for change in changes:
            self._check(change)
        self._changes = {mix.names.index(change.name): change for change in changes}
        for k, change in self._changes.items():
            if change.selectivity is not None:
                self._select(k, change)
        for k in np.flatnonzero(~mix.is_landings).tolist():
            self._change_discards(k)
        for k, change in self._changes.items():
            if mix.is_landings[k]:
                self._change_landings(k, change)

    def _check(self, change: FleetChange) -> None:
        names = self._old.names
        if change.name not in names:
            _refuse(change, "", f'there is no fleet "{change.name}"; {suggestion(change.name, names)}')
        k = names.index(change.name)
        if not self._old.share[:, k].any():
            fix = "remove it, or raise benchmarks.share_years and run again"
            _refuse(change, "", f"{change.name} has no share of current F, so nothing changes; {fix}")
        for key in () if self._old.is_landings[k] else _OF_LANDINGS:
            if getattr(change, key) != getattr(FleetChange(""), key):
                _refuse(
                    change, key, f"{change.name} is a fleet of discards; give this to a fleet of landings"
                )

    def _stored(self, name: str, change: FleetChange, key: str, lack: str) -> Floats:
        if name not in self._trials:
            _refuse(change, key, lack)
        if self._trials[name].attrs.get(FROM_BASE_FIT):
            self.notes.append(
                f"the store is older than {key}, so the base fit's {self._trials[name].attrs['long_name']} stands "
                "in for each trial's own; run the ensemble again to have those"
            )
        return self._trials[name].values

    def _followers(self, k: int) -> list[int]:
        return np.flatnonzero(self._old.follows == k).tolist()

    def _old_mortality(self, k: int, change: FleetChange) -> Floats:
        lack = "the store does not say how many released fish die now; change the discards' effort instead"
        return self._stored("discard_mortality", change, "discard_mortality", lack)[:, k, None]

    def _curve(self, change: FleetChange) -> Floats:
        if isinstance(change.selectivity, NewCurve):
            try:
                return new_selectivity(change.selectivity, self._trials["age"].values.tolist())
            except ValueError as error:
                _refuse(change, "selectivity", str(error))
        known = self._trials["curve"].values.tolist() if "selectivity" in self._trials else []
        if change.selectivity not in known:
            fix = (
                f"{suggestion(str(change.selectivity), known)}, or describe it under [projection.selectivity]"
            )
            _refuse(change, "selectivity", f'the store has no curve "{change.selectivity}"; {fix}')
        return self._trials["selectivity"].sel(curve=change.selectivity).values

    def _select(self, k: int, change: FleetChange) -> None:
        """Gives a fleet another selectivity. It keeps its F, and releases the same share of its catch at each age."""
        old, trials = self._old, self._trials
        f = old.selectivity[:, k].max(axis=1)
        if "f_sum" in trials:
            f = old.share[:, k] * trials["f_sum"].values
        caught = self._f[k] = f[:, None] * self._curve(change)
        if "released_share" not in trials:
            return
        released = self._stored("released_share", change, "selectivity", "")
        if old.is_landings[k]:
            self._f[k] = caught * (1 - released[:, k])
        for j in [j for j in (k, *self._followers(k)) if not old.is_landings[j] and released[:, j].any()]:
            self._f[j] = caught * released[:, j] * self._old_mortality(j, change)

    def _new_mortality(self, k: int) -> FleetChange | None:
        """The change that sets the mortality of these discards: their own, or else their landing fleet's."""
        changes = (self._changes.get(owner) for owner in (k, self._followed[k]))
        return next((each for each in changes if each and each.discard_mortality is not None), None)

    def _change_discards(self, k: int) -> None:
        if k in self._changes:
            self._f[k] *= self._changes[k].effort
        if not (change := self._new_mortality(k)):
            return
        old = self._old_mortality(k, change)
        self._f[k] *= ratio(np.array(change.discard_mortality), old)
        if (old == 1).all():
            self.notes.append(
                f"the assessment's discard mortality of {self._old.names[k]} is 1, so {change.discard_mortality:g} "
                "leaves that share of them dead; if its data are dead discards, give the new mortality over the old"
            )

    def _mortality_of_releases(self, k: int, change: FleetChange) -> Floats | float:
        if change.discard_mortality is not None:
            return change.discard_mortality
        for j in self._followers(k)[:1]:
            if own := self._new_mortality(j):
                return own.discard_mortality or 0.0
            if ((old := self._old_mortality(j, change)) < 1).any():
                return old
        _refuse(change, "discard_mortality", "is missing; give the share of the fish released that die")

    def _share_kept(self, change: FleetChange) -> Floats | float:
        if not change.size_limit:
            return 1.0
        lack = (
            "needs the spread of length at age; give growth.population a cv and run again, "
            "or give the fleet a new selectivity"
        )
        sd = self._stored("length_sd", change, "size_limit", lack)
        kept = share_kept(self._trials["mean_length"].values, sd, change.size_limit, change.old_size_limit)
        if kept.max() < 1e-3:
            units = self._trials["mean_length"].attrs["units"]
            _refuse(change, "size_limit", f"no fish is as long as {change.size_limit:g}; give it in {units}")
        return kept

    def _change_landings(self, k: int, change: FleetChange) -> None:
        followers, before = self._followers(k), self._f[k]
        closed, goes_on = change.closed_season, change.closed_season * change.effort_continues
        taken_up = 0.0 if isinstance(change.discards, str) else change.discards
        fishing, kept = before * change.effort, self._share_kept(change)
        self._f[k] = fishing * (1 - closed) * kept
        released = before * max(1 - change.effort, 0) * taken_up
        released = released + fishing * (goes_on + (1 - closed) * (1 - kept))
        for j in followers:
            self._f[j] *= (change.effort if change.discards == "fall" else 1) * (1 - closed + goes_on)
        if released.any():
            if not followers:
                followers = [len(self._f)]
                self._f.append(0 * before)
                self._followed.append(k)
            self._f[followers[0]] += released * self._mortality_of_releases(k, change)
        elif change.discard_mortality is not None and not followers and not change.closed_season:
            fix = "give it to a fleet of discards, or say with follows which discards are this fleet's"
            _refuse(change, "discard_mortality", f"{change.name} releases no fish in this scenario; {fix}")
        unsaid = [name for name in self._old.unassigned if self._old.names.index(name) not in self._changes]
        is_cut = change.effort != 1 and change.discards == "fall"
        if (is_cut or closed > goes_on or change.discard_mortality is not None) and unsaid:
            self.notes.append(
                f"nothing says whose discards {listed(unsaid)} are, so they keep their F when a fleet "
                "of landings changes; give each the key follows"
            )

    @property
    def mix(self) -> Mix:
        old, selectivity = self._old, np.stack(self._f, axis=1)
        added = self._followed[len(old.names) :]

        def size(f: Floats, weights: Floats | None) -> Floats:
            return f.max(axis=2) if weights is None else (f * weights[:, None]).sum(axis=2)

        def scaled(parts: Floats, weights: Floats | None = None) -> Floats:
            """A fleet's part grows as its F does. One that had none counts at the others' mean rate."""
            before, after = size(old.selectivity, weights), size(selectivity, weights)
            rate = ratio(parts.sum(axis=1), before.sum(axis=1))[:, None] * np.ones_like(after)
            rate[:, : len(old.names)] = np.where(before > 0, ratio(parts, before), rate[:, :1])
            return rate * after

        weights = self._trials["f_weights"].values if "f_weights" in self._trials else None
        return Mix(
            names=(*old.names, *(f"{old.names[k]} (released)" for k in added)),
            is_landings=np.append(old.is_landings, np.zeros(len(added), bool)),
            follows=np.array(self._followed),
            selectivity=selectivity,
            weight=old.weight[:, [*range(len(old.names)), *added]],
            share=scaled(old.share),
            part_of_f=scaled(old.part_of_f, weights),
        )
