"""The true stocks of a closed loop: how they are fished, and the data that they leave."""

from dataclasses import dataclass, field

import numpy as np

from mcbe._assessment.schema.projection import LIMIT, MSST
from mcbe._ensemble.run.job import Numbers
from mcbe._models.feedback import Observer
from mcbe._models.projector import AT_AGE, Control, Rows, State
from mcbe._models.protocol import Arrays, Floats
from mcbe._results.loop.sampling import Records, Series, normals_by_year
from mcbe._results.projection.path import Future, Path
from mcbe._results.projection.replicates import normals_of
from mcbe._results.projection.rules import Order, control_for

QUANTITIES = ("ssb", "f", "landings", "discards")
STATUS = ("ssb", "f_status", "ssb_status")


@dataclass(frozen=True)
class CatchError:
    """How one fleet's catch, or the total, differs from the advice."""

    name: str
    bias: float
    cv: float


@dataclass(frozen=True)
class World:
    """One scenario of the truth, for all the replicates. Arrays are by trial, and `rows` gives each replicate's."""

    future: Future
    years: range
    seed: int
    rows: Rows
    last_status: Arrays
    """`STATUS` in the real assessment's last year."""
    observer: Observer | None = None
    series: dict[str, Series] = field(default_factory=dict)
    errors: tuple[CatchError, ...] = ()
    """None where the catch is the advice, one for the total, or one for each of the projector's fleets."""
    is_landings: tuple[bool, ...] = ()


class Truth:
    """Some replicates on their way through a world. Only the series in `sampled` are recorded."""

    def __init__(self, world: World, replicates: Numbers, sampled: tuple[str, ...] = ()) -> None:
        self.world, self.replicates, self.rows = world, replicates, world.rows[replicates]
        first, n_years = int(replicates.min()), len(world.years)
        normals = normals_of(world.seed, first, int(replicates.max()) - first + 1)
        self.path = Path(
            world.future, self.rows, n_years, lambda *source: normals(*source)[:, replicates - first]
        )
        series = {name: world.series[name] for name in sampled if name in world.series}
        self.records = Records(series, replicates, world.seed, world.years)
        self.states: dict[int, State] = {world.years[0]: self.path.state}
        """The stocks on 1 January, by year."""
        self.history: dict[int, Arrays] = {
            world.years[0] - 1: {name: values[self.rows] for name, values in world.last_status.items()}
        }
        self._factors = [self._catch_factors(error) for error in world.errors]

    def _catch_factors(self, error: CatchError) -> Floats:
        """The catch over the advice, by year and replicate. Its mean is the bias."""
        log_sd, world = np.sqrt(np.log1p(error.cv**2)), self.world
        normals = normals_by_year(world.seed, f"catch of {error.name}", self.replicates, len(world.years))
        return error.bias * np.exp(log_sd * (normals - log_sd / 2))

    def follow(self, order: Order) -> None:
        """Goes through a year in which each stock is fished by an order, as in a projection."""
        path = self.path
        self._step(
            control_for(order, path.projector, path.state, path.recruits[path.year], path.future.max_f)
        )

    def take(self, kind: str, advice: Floats) -> None:
        """Goes through a year in which the fishery takes the advice, with its errors."""
        path, shares = self.path, None
        recruits, max_f = path.recruits[path.year], path.future.max_f
        if len(self._factors) == 1:
            advice = advice * self._factors[0][path.year]
        elif self._factors:
            _, year = path.projector.advance(
                path.state, Control(kind, advice, recruits, max_f), ["fleet_catch"]
            )
            allotted = np.ascontiguousarray(year["fleet_catch"].T * self.world.is_landings)
            taken = allotted * np.column_stack([factors[path.year] for factors in self._factors])
            shares = _ratio(taken, taken.sum(axis=1, keepdims=True))
            advice = advice * _ratio(taken.sum(axis=1), allotted.sum(axis=1))
        self._step(Control(kind, advice, recruits, max_f, shares))

    def _step(self, control: Control) -> None:
        path, projector, year = self.path, self.path.projector, self.world.years[self.path.year]
        due = [name for name, series in self.records.series.items() if year in series.years]
        state, stock = projector.advance(path.state, control, (*QUANTITIES, *(AT_AGE if due else ())))
        for name in due:
            assert self.world.observer is not None
            self.records.add(
                name, year, self.world.observer.expected(name, self.rows, year, stock, projector.conditions)
            )
        with np.errstate(divide="ignore", invalid="ignore"):
            self.history[year] = {name: stock[name] for name in (*QUANTITIES, "capped")} | {
                "f_status": stock["f"] / projector.reference_f(LIMIT)[self.rows],
                "ssb_status": stock["ssb"] / projector.reference_spawners(MSST)[self.rows],
            }
        path.state, path.year, self.states[year + 1] = state, path.year + 1, state


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.zeros(above.shape), where=below > 0)
