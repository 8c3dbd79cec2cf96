"""What the pilot measured about local minima: how often a better optimum exists, and its effect."""

from dataclasses import asdict, dataclass
from typing import Self

from mcbe._models.fit import ModelFit

_NOTE = "optimum_search"


@dataclass(frozen=True)
class Shortfall:
    """How many pilot trials missed their best known optimum, and by what share that one moves the mean status."""

    trials: int
    f_status: float
    ssb_status: float


@dataclass(frozen=True)
class OptimumSearch:
    pilot_trials: int
    nearest: Shortfall
    """What a fit misses if it starts from the base fit alone."""
    searched: Shortfall
    """What the search of the ensemble's trials misses."""

    def noted_in(self, base: ModelFit) -> ModelFit:
        return base.with_note(_NOTE, asdict(self))

    @classmethod
    def of(cls, base: ModelFit) -> Self | None:
        """What the pilot of this base fit measured; None if nothing was."""
        if not (noted := base.note(_NOTE)):
            return None
        return cls(noted["pilot_trials"], Shortfall(**noted["nearest"]), Shortfall(**noted["searched"]))
