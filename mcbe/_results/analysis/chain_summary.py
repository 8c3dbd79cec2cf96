"""What a reader must know of a posterior's chains."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from mcbe._assessment.findings import listed
from mcbe._ensemble.store.format import FITTED, method_of
from mcbe._ensemble.store.read import Store
from mcbe._ensemble.trials.chains import Tuning
from mcbe._plain import plain_values
from mcbe._results.analysis.chains import chain_checks, telling_bounds

_MANY_DIVERGENCES = 0.01
"""The share of transitions that may diverge without a warning."""


@dataclass(frozen=True, eq=False)
class Chains:
    """The lengths of a posterior's chains, and the checks that they passed or failed."""

    length: int
    warm_up: int
    """0 unless trials share chains."""
    transitions: int
    """The transitions in the second half of each trial's chain, where `divergences` are counted too."""
    divergences: int
    checks: pd.DataFrame
    target_acceptance: float
    telling_bounds: list[str]

    @classmethod
    def of(cls, store: Store) -> Self | None:
        """The chains of a store, or None if its method is not the posterior, or each structure has its own."""
        if method_of(store.trials) != "posterior" or store.pools_several:
            return None
        fitted = store.trials[["chain", "divergences"]].load().isel(trial=store.state == FITTED)
        tuning = Tuning.of(store.base)
        return cls(
            tuning.length,
            tuning.warm_up,
            fitted.sizes["trial"] * (tuning.length - tuning.length // 2),
            int(fitted["divergences"].sum()),
            chain_checks(fitted),
            store.assessment.settings.ensemble.target_acceptance,
            telling_bounds(store.kept),
        )

    @property
    def long_enough(self) -> bool | None:
        """Whether the chains passed every check of their length; None if there are too few trials to tell."""
        return bool(self.checks["long_enough"].all()) if len(self.checks) else None

    @property
    def sentence(self) -> str:
        verdict = {
            True: "The chains were long enough.",
            False: "The chains were too short.",
            None: "There are too few trials to tell whether the chains were long enough.",
        }[self.long_enough]
        shared = f"Trials lie {self.length:,} transitions apart, in chains that warm up for {self.warm_up:,}."
        own = f"Each trial is the end of its own chain of {self.length:,} transitions."
        return (
            f"{shared if self.warm_up else own} Of the {self.transitions:,} transitions that were checked, "
            f"{self.divergences:,} diverged. {verdict}"
        )

    def warnings(self) -> Iterator[str]:
        if self.long_enough is False:
            yield (
                f"The chains were too short for {listed(self.checks.index[~self.checks['long_enough']])}, so the "
                f"intervals may be too narrow. Set ensemble.chain_length = {4 * self.length} and run into a new store."
            )
        if self.divergences > _MANY_DIVERGENCES * self.transitions:
            yield (
                f"{self.divergences / self.transitions:.1%} of the chains' transitions diverged, so they may miss a "
                f"part of the posterior. Raise ensemble.target_acceptance above {self.target_acceptance:g}, or give "
                "the parameters that the data hardly inform a prior or narrower bounds."
            )
        if self.telling_bounds:
            yield (
                f"The posterior reaches the bounds of {listed(self.telling_bounds)}, on which status depends. So those "
                "bounds, and not the data, decide where the intervals end: check that they are what you believe."
            )

    def to_dict(self) -> dict[str, Any]:
        names = ("length", "warm_up", "transitions", "divergences", "long_enough", "telling_bounds")
        checks = plain_values(self.checks.to_dict("index"), for_json=True)
        return {name: getattr(self, name) for name in names} | {"checks": checks}
