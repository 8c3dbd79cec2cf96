"""The yearly step through which projections and the closed loop see every model: its state, control and conditions."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbe._assessment.schema.changes import NewCurve
from mcbe._models.protocol import Arrays, Floats, Variable

Rows = NDArray[np.int64]
"""Each replicate's position among a projector's trials."""
Normals = Callable[[str, int], Floats]
"""A function from a source's name and a count to standard normal numbers, shaped (count, replicate)."""

ADVISED = ("landings", "catch")
"""What the overfishing limit and the acceptable catch are given in."""
AT_AGE = ("numbers_at_age", "z_at_age", "catch_at_age")
"""What a step gives beside its quantities, when asked: by replicate and age, and the catch first by fleet."""
AVERAGE = "average"
"""The timing of a sample that is taken all through the year."""


@dataclass(frozen=True)
class State:
    """Some replicates' stocks on 1 January. A step never changes a state, so one can be kept and resumed."""

    rows: Rows
    numbers: Floats
    """The fish by replicate and age, in the projector's own layout.

    A model without ages has one column, its biomass.
    """
    spawners: Floats
    """Each replicate's spawners in the last years, oldest first, as far back as the model needs them."""

    @property
    def last_spawners(self) -> Floats:
        return self.spawners[:, -1]


@dataclass(frozen=True)
class Control:
    """How one year is fished, and how many recruits it gets. A single number stands for every replicate."""

    kind: str
    """"f", or the quantity that F is solved for: "landings", "catch" or "landed_numbers"."""
    value: ArrayLike
    recruits: ArrayLike = 1.0
    """What multiplies the expected recruits: a year of `Projector.recruit_factors`."""
    max_f: float = 5.0
    shares: ArrayLike | None = None
    """Each fleet's share of the landings by replicate, in place of the conditions' own. Empty for the usual mix."""
    recruits_are_given: bool = False
    """Whether `recruits` is the number of recruits itself."""


@dataclass(frozen=True)
class FleetChange:
    """How one fleet differs from the assessment's in one year. docs/scenarios.md has the meaning of each key."""

    name: str
    effort: float = 1.0
    discards: str | float = "fall"
    selectivity: str | NewCurve | None = None
    """The name of a stored curve, or a new one."""
    discard_mortality: float | None = None
    size_limit: float | None = None
    old_size_limit: float = 0.0
    closed_season: float = 0.0
    effort_continues: float = 0.0


@dataclass(frozen=True)
class Conditions:
    """How the fishery and the stock differ from the assessment's in one year."""

    fleets: tuple[FleetChange, ...] = ()
    shares: tuple[tuple[str, float], ...] = ()
    """Each fleet's share of the landings; empty where their shares of F decide."""
    shares_are_of_numbers: bool = False
    natural_mortality: float = 1.0
    """What multiplies M."""
    added_mortality: float = 0.0
    """What is then added to M at every age."""

    @property
    def changes_mix(self) -> bool:
        """Whether the fleets' selectivity is another, so that the limits are too."""
        return bool(self.fleets or self.shares)


UNCHANGED = Conditions()


class Projector(Protocol):
    """Steps stored trials through a year under one set of conditions. It pickles, and threads may share it.

    It is made from the trials, a `FutureRecruitment` and the `Conditions`. That raises InputError, placed at a key of
    the scenario, for what the model cannot do. Projectors of the same trials can take each other's states.
    """

    @property
    def quantities(self) -> dict[str, Variable]:
        """What a step gives. Every model has f, ssb, landings, discards and catch; some have more, by fleet."""

    @property
    def conditions(self) -> Conditions: ...

    @property
    def notes(self) -> list[str]:
        """What the reader of these projections should know."""

    @property
    def lands_fish(self) -> bool:
        """Whether any fleet still lands fish under these conditions."""

    def with_shares(self, conditions: Conditions) -> Self:
        """The projector for conditions that add only shares of the landings to this one's. It takes no more memory."""

    def reference_f(self, name: str) -> Floats:
        """Each trial's "current" F, its "limit", or an F such as "F40%", for this mix; NaN where it has none."""

    def reference_spawners(self, name: str) -> Floats:
        """Each trial's spawners at the "limit", at "msst" or "unfished". They are always the assessment's."""

    def last_landings(self) -> Floats:
        """Each trial's landings in the assessment's last year."""

    def start(self, rows: Rows, normals: Normals | None) -> State:
        """The state after the assessment's last year; without `normals`, the expected one."""

    def recruit_factors(self, rows: Rows, n_years: int, normals: Normals | None) -> Floats:
        """Recruits over the expected ones, by year and replicate; without `normals`, with no noise."""

    def advance(self, state: State, control: Control, wanted: Collection[str]) -> tuple[State, Arrays]:
        """The next state, and this year's `wanted` quantities, with the replicate as their last axis.

        `capped` is always among them: true where `max_f` could not take the catch. Those of `AT_AGE` may be wanted
        too. A replicate depends on no other.
        """


def observe(year: Arrays, timing: float | str = 0.0) -> Floats:
    """The fish that a survey meets, by replicate and age: N·e^(−timing·Z), or their mean N·(1 − e^−Z)/Z.

    `year` is what a step gave with `AT_AGE`. Times a selectivity, this is a true age composition; times a weight and a
    catchability, and summed, it is a true index. Without ages, the biomass changes at the year's mean rate.
    """
    numbers, z = year["numbers_at_age"], year["z_at_age"]
    if timing != AVERAGE:
        return numbers * np.exp(-float(timing) * z)
    return year["mean_at_age"] if "mean_at_age" in year else numbers * -np.expm1(-z) / z
