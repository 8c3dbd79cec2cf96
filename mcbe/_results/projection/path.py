"""Some replicates' way through the years: a loop over the yearly step, which can stop and go on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcbe._models.projector import ADVISED, Normals, Projector, Rows, State
from mcbe._models.protocol import Arrays
from mcbe._results.projection.rules import AT_THE_LIMIT, Order, control_for

AT_LIMIT = {name: f"{name}_at_limit" for name in ADVISED}
"""What each year's stock would give at its trial's F limit. These may be wanted like a projector's quantities."""


@dataclass(frozen=True)
class Future:
    """What a scenario assumes, whatever its rule. Each sequence is by year, and its last entry holds from then on."""

    projectors: Sequence[Projector]
    recruit_multipliers: Sequence[float] = (1.0,)
    max_f: float = 5.0

    def projector(self, year: int) -> Projector:
        """The projector of this year, counted from 0."""
        return self.projectors[min(year, len(self.projectors) - 1)]


class Path:
    """Replicates on their way through a future; without `normals`, the expected way. `year` counts from 0."""

    def __init__(self, future: Future, rows: Rows, n_years: int, normals: Normals | None) -> None:
        first, multipliers = future.projectors[0], np.array(future.recruit_multipliers)
        self.future, self.year, self.state = future, 0, first.start(rows, normals)
        self.recruits = first.recruit_factors(rows, n_years, normals)
        """Recruits over the expected ones, by year and replicate."""
        self.recruits *= multipliers.take(np.arange(n_years), mode="clip")[:, None]

    @property
    def projector(self) -> Projector:
        return self.future.projector(self.year)

    def _step(self, order: Order, wanted: Sequence[str]) -> tuple[State, Arrays]:
        control = control_for(order, self.projector, self.state, self.recruits[self.year], self.future.max_f)
        return self.projector.advance(self.state, control, wanted)

    def peek(self, order: Order, *wanted: str) -> Arrays:
        """What this year would give under this order. The replicates stay where they are."""
        return self._step(order, wanted)[1]

    def advance(self, order: Order, *wanted: str) -> Arrays:
        """What this year gives under this order. The replicates go on to the next."""
        own = [name for name in wanted if name not in AT_LIMIT.values()]
        state, year = self._step(order, own)
        if len(own) < len(wanted):
            is_known = order == AT_THE_LIMIT and set(ADVISED) <= set(own)
            at_limit = year if is_known else self.peek(AT_THE_LIMIT, *ADVISED)
            year |= {label: at_limit[name] for name, label in AT_LIMIT.items()}
        self.state, self.year = state, self.year + 1
        return year

    def follow(self, orders: Sequence[Order], *wanted: str) -> Arrays:
        """What these orders give, one to a year, with the year and the replicate as the last axes."""
        arrays: Arrays = {}
        for position, order in enumerate(orders):
            for name, values in self.advance(order, *wanted).items():
                if not position:
                    arrays[name] = np.empty((*values.shape[:-1], len(orders), values.shape[-1]), values.dtype)
                arrays[name][..., position, :] = values
        return arrays
