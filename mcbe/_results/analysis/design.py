"""How a sample of trials was made, which decides what each weighs and whose errors count together.

This is the one place where weights enter. Every share, quantile, spread and Monte Carlo error asks a `Design`, and
replicates are dealt by one, so that they weigh equally.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from mcbe._ensemble.store.pooling import NOISE_GROUP, STRUCTURE, TRIAL_WEIGHT
from mcbe._ensemble.store.shared_chains import CHAIN_NUMBER
from mcbe._ensemble.trials.streams import Stream
from mcbe._models.protocol import Floats

Labels = NDArray[np.int64]
Flags = NDArray[np.bool_]


def _total_error(influences: Floats) -> float:
    count = influences.size
    return math.sqrt((influences**2).sum() * count / (count - 1)) if count > 1 else math.nan


def _by_group(groups: Labels, values: Floats) -> Floats:
    return np.bincount(np.unique(groups, return_inverse=True)[1], values).astype(float)


@dataclass(frozen=True)
class Design:
    """Trials of one model, which weigh equally. They are independent, unless they share a posterior's chains."""

    groups: Labels | None = None
    """A number for each trial, which it shares with those that have some of the same random numbers."""

    @property
    def weights(self) -> Floats | None:
        """Each trial's, adding up to 1; None if they are equal."""
        return None

    def __getitem__(self, chosen: Any) -> "Design":
        """The design of some of the trials, each of which keeps its weight against the others."""
        return Design(None if self.groups is None else self.groups[chosen])

    def among(self, chosen: Any) -> "Design":
        """The design that there would be if just these trials had been kept. Each structure keeps its weight."""
        return self[chosen]

    def strata(self, count: int) -> list[tuple[float, Labels]]:
        """Each structure's weight, and its positions among the `count` trials."""
        return [(1.0, np.arange(count))]

    def mean(self, values: ArrayLike) -> float:
        return float(np.average(np.asarray(values, dtype=float), weights=self.weights))

    def sd(self, values: Floats) -> float:
        return float(values.std(ddof=1))

    def quantiles(self, values: Floats, levels: ArrayLike) -> Floats:
        return np.quantile(values, np.asarray(levels))

    def share_below(self, values: Floats, points: Floats, side: Literal["left", "right"]) -> Floats:
        """The share of the trials whose value is below each point; with "right", also those that equal it."""
        if (weights := self.weights) is None:
            return np.searchsorted(np.sort(values), points, side) / values.size
        order = np.argsort(values)
        return np.r_[0, np.cumsum(weights[order])][np.searchsorted(values[order], points, side)]

    def _inflation(self, happened: Flags) -> float:
        """The factor by which shared chains widen the error of a share: what resampling whole chains gives.

        It is taken to be at least 1, since with few chains it is rough.
        """
        misses = happened - happened.mean()
        if self.groups is None or not misses.any() or np.unique(self.groups).size < 2:
            return 1.0
        return max(_total_error(_by_group(self.groups, misses)) / math.sqrt((misses**2).sum()), 1.0)

    def error_of_share(self, happened: Flags) -> float:
        """Wilson's standard error: about √(p(1 − p)/n), but not 0 where all trials agree."""
        n, p = happened.size, happened.mean()
        return self._inflation(happened) * math.sqrt(n * p * (1 - p) + 0.25) / (n + 1)

    def error_of_level(self, values: Floats, level: float) -> float:
        """The standard error of the share of trials that lie below this quantile."""
        error = math.sqrt(level * (1 - level) / values.size)
        return error if self.groups is None else error * self._inflation(values <= np.quantile(values, level))

    def error_from(self, influences: Floats) -> float:
        """The standard error of an estimate, from how far each trial moves it; NaN for a single trial.

        A group counts as one trial, unless that would give less.
        """
        alone = _total_error(influences)
        return (
            alone if self.groups is None else np.fmax(alone, _total_error(_by_group(self.groups, influences)))
        )


EQUAL = Design()


@dataclass(frozen=True, kw_only=True)
class Weighted(Design):
    """Trials of several structures. Each structure's weight is fixed, so only the spread within it is an error."""

    groups: Labels
    structures: Labels
    """Each trial's structure, numbered from 0."""
    trial_weights: Floats

    @property
    def weights(self) -> Floats:
        return self.trial_weights / (self.trial_weights.sum() or 1)

    def _with(self, chosen: Any, weights: Floats) -> Self:
        return type(self)(
            groups=self.groups[chosen], structures=self.structures[chosen], trial_weights=weights
        )

    def __getitem__(self, chosen: Any) -> Design:
        return self._with(chosen, self.trial_weights[chosen])

    def _of_own_structure(self, values: Floats | None) -> Floats:
        """The sum of these values over each trial's structure, or else the number of that structure's trials."""
        return np.bincount(self.structures, values)[self.structures].astype(float)

    def among(self, chosen: Any) -> Design:
        totals, own = self._of_own_structure(self.trial_weights)[chosen], self.structures[chosen]
        part = self._with(chosen, totals / np.bincount(own)[own])
        return part if part.trial_weights.any() else Design()

    def strata(self, count: int) -> list[tuple[float, Labels]]:
        positions = [np.flatnonzero(self.structures == each) for each in np.unique(self.structures)]
        return [(float(self.weights[own].sum()), own) for own in positions]

    def sd(self, values: Floats) -> float:
        return math.sqrt(self.mean((values - self.mean(values)) ** 2) / (1 - (self.weights**2).sum()))

    def quantiles(self, values: Floats, levels: ArrayLike) -> Floats:
        return np.quantile(values, np.asarray(levels), weights=self.trial_weights, method="inverted_cdf")

    def error_from(self, influences: Floats) -> float:
        counts = self._of_own_structure(None)
        within = (influences - self._of_own_structure(influences) / counts) * np.sqrt(
            counts / np.fmax(counts - 1, 1)
        )
        return math.sqrt((_by_group(self.groups, within) ** 2).sum()) if counts.max() > 1 else math.nan

    def error_of_share(self, happened: Flags) -> float:
        counts = self._of_own_structure(None)
        shrunk = self.weights * counts / (counts + 1)
        misses = happened - self._of_own_structure(happened.astype(float)) / counts
        return math.sqrt(
            (_by_group(self.groups, shrunk * misses) ** 2).sum() + (shrunk**2 / counts).sum() / 4
        )

    def error_of_level(self, values: Floats, level: float) -> float:
        return self.error_of_share(values <= self.quantiles(values, level))


def design_of(sample: object) -> Design:
    """The design of these trials, or of one of their variables, as its coordinates describe it."""
    coordinates = getattr(sample, "coords", {})
    if getattr(sample, "ndim", 1) != 1:
        return Design()
    if TRIAL_WEIGHT in coordinates:
        structures, names = pd.factorize(coordinates[STRUCTURE].to_numpy().astype(object))
        if names.size > 1:
            groups, weights = (coordinates[name].to_numpy() for name in (NOISE_GROUP, TRIAL_WEIGHT))
            return Weighted(groups=groups, structures=structures, trial_weights=weights)
    return Design(coordinates[CHAIN_NUMBER].to_numpy() if CHAIN_NUMBER in coordinates else None)


def _shuffled_rounds(count: int, n_trials: int, stream: Stream) -> Labels:
    rounds = stream.generators(range(math.ceil(count / n_trials) or 1))
    return np.concatenate([generator.permutation(n_trials) for generator in rounds])[:count]


def deal(count: int, n_trials: int, seed: int, design: Design = EQUAL) -> Labels:
    """Each replicate's position among the kept trials. More replicates leave the first ones as they are.

    Structures take turns in proportion to their weights (Sainte-Laguë's rule), and each deals its trials in shuffled
    rounds. So replicates weigh equally.
    """
    weights, positions = zip(*design.strata(n_trials), strict=True)
    turns = [(np.arange(math.ceil(count * weight) + len(weights)) + 0.5) / weight for weight in weights]
    owners = np.repeat(np.arange(len(turns)), [own.size for own in turns])
    owners, dealt = (
        owners[np.argsort(np.concatenate(turns), kind="stable")[:count]],
        np.empty(count, np.int64),
    )
    for k, own in enumerate(positions):
        stream = Stream(seed, "projection: trials" + f" of structure {k}" * bool(k))
        dealt[owners == k] = own[_shuffled_rounds(int((owners == k).sum()), own.size, stream)]
    return dealt
