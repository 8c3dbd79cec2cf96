"""A projector for the trials of several structures, which hands each replicate to its own structure's projector."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from mcbe._errors import InputError
from mcbe._models.projector import Conditions, Control, Normals, Projector, Rows, State
from mcbe._models.protocol import Arrays, Floats
from mcbe._wording import by_owner


def _of(values: Any, replicates: Rows) -> Any:
    """Some replicates' part of a control's field, in which a single number stands for all."""
    return values if np.ndim(values) == 0 else np.asarray(values)[replicates]


class Router:
    """One projector for the trials of several, which sends each replicate to its own. States are the widest's size."""

    def __init__(self, projectors: Mapping[str, Projector], places: Sequence[Rows], by_fleet: bool) -> None:
        """Joins projectors.

        `places` gives each one's trials among them all; `by_fleet` says that they share their fleets.
        """
        self._by_name, self._projectors, self._places = projectors, list(projectors.values()), places
        self._by_fleet, first = by_fleet, self._projectors[0]
        self.conditions = first.conditions
        self.quantities = {
            name: variable
            for name, variable in first.quantities.items()
            if all(name in own.quantities for own in self._projectors) and (by_fleet or not variable.dims)
        }
        self.notes = by_owner({name: own.notes for name, own in projectors.items()})
        self.lands_fish = all(own.lands_fish for own in self._projectors)
        self._owners = self._by_trial([np.full(own.size, k) for k, own in enumerate(places)])
        self._own_rows = self._by_trial([np.arange(own.size) for own in places])
        states = [own.start(np.zeros(1, np.int64), None) for own in self._projectors]
        self._widths = np.array([[state.numbers.shape[1], state.spawners.shape[1]] for state in states])

    def _by_trial(self, parts: Sequence[Any]) -> Any:
        return np.concatenate(parts)[np.argsort(np.concatenate(self._places))]

    def with_shares(self, conditions: Conditions) -> Self:
        projectors = {name: own.with_shares(conditions) for name, own in self._by_name.items()}
        return type(self)(projectors, self._places, self._by_fleet)

    def reference_f(self, name: str) -> Floats:
        return self._by_trial([own.reference_f(name) for own in self._projectors])

    def reference_spawners(self, name: str) -> Floats:
        return self._by_trial([own.reference_spawners(name) for own in self._projectors])

    def last_landings(self) -> Floats:
        return self._by_trial([own.last_landings() for own in self._projectors])

    def _routes(self, rows: Rows) -> Iterator[tuple[int, Rows, Rows]]:
        """Each projector's number, its replicates among these, and their rows among its own trials."""
        owners = self._owners[rows]
        for k in np.unique(owners).tolist():
            replicates = np.flatnonzero(owners == k)
            yield k, replicates, self._own_rows[rows[replicates]]

    @staticmethod
    def _shared_out(normals: Normals | None) -> Callable[[Rows], Normals | None]:
        """What gives some replicates their own columns of the random numbers, which are drawn once for all."""
        drawn: dict[tuple[str, int], Floats] = {}

        def of_all(source: str, count: int) -> Floats:
            assert normals
            if (source, count) not in drawn:
                drawn[source, count] = normals(source, count)
            return drawn[source, count]

        return lambda replicates: normals and (lambda source, count: of_all(source, count)[:, replicates])

    def _joined(self, rows: Rows, parts: Sequence[tuple[Rows, State]]) -> State:
        numbers, spawners = (np.zeros((len(rows), width)) for width in self._widths.max(axis=0))
        for replicates, own in parts:
            numbers[replicates, : own.numbers.shape[1]] = own.numbers
            spawners[replicates, -own.spawners.shape[1] :] = own.spawners
        return State(rows, numbers, spawners)

    def start(self, rows: Rows, normals: Normals | None) -> State:
        normals_for = self._shared_out(normals)
        parts = [
            (some, self._projectors[k].start(own, normals_for(some))) for k, some, own in self._routes(rows)
        ]
        return self._joined(rows, parts)

    def recruit_factors(self, rows: Rows, n_years: int, normals: Normals | None) -> Floats:
        normals_for, factors = self._shared_out(normals), np.empty((n_years, len(rows)))
        for k, some, own in self._routes(rows):
            factors[:, some] = self._projectors[k].recruit_factors(own, n_years, normals_for(some))
        return factors

    def advance(self, state: State, control: Control, wanted: Collection[str]) -> tuple[State, Arrays]:
        states, arrays = [], Arrays()
        for k, some, own in self._routes(state.rows):
            n_numbers, n_spawners = self._widths[k]
            own_state = State(own, state.numbers[some, :n_numbers], state.spawners[some, -n_spawners:])
            own_control = replace(
                control, value=_of(control.value, some), recruits=_of(control.recruits, some)
            )
            if np.ndim(control.shares) == 2:  # type: ignore[arg-type]
                own_control = replace(own_control, shares=_of(control.shares, some))
            after, year = self._projectors[k].advance(own_state, own_control, wanted)
            states.append((some, after))
            for name, values in year.items():
                axis = (
                    -1 if name in self.quantities or values.ndim == 1 else -2
                )  # At age, the age comes last.
                by_replicate = np.moveaxis(values, axis, 0)
                if name not in arrays:
                    whole = np.empty((len(state.rows), *by_replicate.shape[1:]), values.dtype)
                    arrays[name] = np.moveaxis(whole, 0, axis)
                if (whole := np.moveaxis(arrays[name], axis, 0)).shape[1:] != by_replicate.shape[1:]:
                    raise InputError(
                        f"the structures differ in their ages or fleets, so they have no common {name}"
                    )
                whole[some] = by_replicate
        return self._joined(state.rows, states), arrays
