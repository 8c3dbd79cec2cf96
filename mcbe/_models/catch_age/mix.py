"""A mix of fleets, and the limits that belong to it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mcbe._models.catch_age.equilibrium import at_f, solve
from mcbe._models.protocol import Floats
from mcbe_model.equilibrium import Stocks
from mcbe_model.projection.catch_age import NO_FLEET

_TOLERANCE, _MOST_ROUNDS, _HALVINGS = 1e-10, 100, 50


def ratio(above: Floats, below: Floats, otherwise: float = 0.0) -> Floats:
    shape = np.broadcast_shapes(above.shape, below.shape)
    return np.divide(above, below, out=np.full(shape, otherwise), where=below > 0)


@dataclass(frozen=True)
class Mix:
    """The fleets that fish each trial's stock. The arrays of reals are by trial, fleet and age, or the first two."""

    names: tuple[str, ...]
    is_landings: NDArray[np.bool_]
    follows: NDArray[np.int64]
    """The landing fleet whose effort each fleet's discards go with, or NO_FLEET."""
    selectivity: Floats
    """Each fleet's F at age, in one unit of the whole mix's F."""
    weight: Floats
    share: Floats
    """Each fleet's share of the sum of their F."""
    part_of_f: Floats
    """Each fleet's part of one unit of F; NaN where F is apical."""

    @classmethod
    def of(cls, trials: xr.Dataset, stocks: Stocks) -> Self:
        """The assessment's own mix.

        Fleets' weights are scaled at each age so that totals weigh as in the benchmarks.
        """
        names, is_landings = trials["fleet"].values.tolist(), trials["fleet_kind"].values == "landings"
        selectivity, weight = trials["fleet_selectivity"].values, trials["fleet_weight"].values.copy()
        for chosen, total in (
            (is_landings, stocks.landed_selectivity * stocks.landed_weight),
            (~is_landings, stocks.discarded_selectivity * stocks.discarded_weight),
        ):
            own = (selectivity[:, chosen] * weight[:, chosen]).sum(axis=1)
            weight[:, chosen] *= ratio(total, own, otherwise=1.0)[:, None]
        followed = trials["fleet_follows"].values.tolist() if "fleet_follows" in trials else [""] * len(names)
        follows = np.array([names.index(name) if name else NO_FLEET for name in followed])
        share = trials["fleet_share"].values
        parts = trials["fleet_f"].values if "fleet_f" in trials else share * np.nan
        return cls(tuple(names), is_landings, follows, selectivity, weight, share, parts)

    @property
    def unassigned(self) -> list[str]:
        """The fleets of discards that are fishing, and of which nothing says whose they are."""
        chosen = ~self.is_landings & (self.follows == NO_FLEET) & self.share.any(axis=0)
        return [self.names[k] for k in np.flatnonzero(chosen)]

    @property
    def f(self) -> Floats:
        """The F that these fleets make together, on the basis that the assessment reports."""
        summed = self.part_of_f.sum(axis=1)
        return np.where(np.isnan(summed), self.selectivity.sum(axis=1).max(axis=1), summed)

    def times(self, effort: Floats) -> Self:
        """The mix with each fleet's F multiplied by its effort, which is by trial and fleet."""
        share = self.share * effort
        return replace(
            self,
            selectivity=self.selectivity * effort[:, :, None],
            share=ratio(share, share.sum(axis=1, keepdims=True)),
            part_of_f=self.part_of_f * effort,
        )

    def in_units_of_f(self) -> Self:
        """The mix scaled to an F of 1."""
        return self.times(ratio(np.ones_like(self.share), self.f[:, None]))

    def with_discards(self, effort: Floats) -> Floats:
        """Every fleet's effort, from that of the landing fleets, as the yearly step has it."""
        lands, share = self.is_landings, self.share[:, self.is_landings]
        overall = ratio((effort[:, lands] * share).sum(axis=1), share.sum(axis=1))[:, None]
        return np.where(lands, effort, np.where(self.follows == NO_FLEET, overall, effort[:, self.follows]))

    def fishing(self, stocks: Stocks) -> Stocks:
        """The same stocks, fished by this mix."""
        parts = {}
        for part, chosen in (("landed", self.is_landings), ("discarded", ~self.is_landings)):
            selectivity = parts[f"{part}_selectivity"] = self.selectivity[:, chosen].sum(axis=1)
            weights = (self.selectivity[:, chosen] * self.weight[:, chosen]).sum(axis=1)
            parts[f"{part}_weight"] = ratio(weights, selectivity)
        return stocks.replace(**parts)


def spawners_per_recruit(stocks: Stocks, f: Floats) -> Floats:
    return at_f(stocks, f[:, None])["ssb_per_recruit"][:, 0]


def _f_that_leaves(stocks: Stocks, spawners: Floats, highest: float) -> Floats:
    """The F that leaves these spawners per recruit, or `highest` if that leaves more."""
    low, high = np.zeros(len(spawners)), np.full(len(spawners), highest)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_low = spawners_per_recruit(stocks, middle) > spawners
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    return high


@dataclass(frozen=True)
class Limit:
    """An F such as "Fmsy", to be solved for any mix of fleets."""

    name: str
    stocks: Stocks
    highest: float
    otherwise: Floats | None = None
    """Each trial's spawners per recruit at the F that stands in where a mix has no such F."""

    def _solved(self, fished: Stocks) -> tuple[Floats, int]:
        f = solve(fished, [self.name], self.highest, np.full(len(fished.r0), np.nan))["f"][:, 0]
        if self.otherwise is None or not (lacking := np.isnan(f)).any():
            return f, 0
        return np.where(lacking, _f_that_leaves(fished, self.otherwise, self.highest), f), int(lacking.sum())

    def of(self, mix: Mix) -> tuple[Floats, int]:
        """Each trial's F, and in how many trials another stands in."""
        return self._solved(mix.fishing(self.stocks))

    def of_shares(self, mix: Mix, shares: Floats, of_numbers: bool) -> tuple[Floats, int]:
        """Each trial's limit, as in `of`, for the mix whose fleets land these shares once the stock has settled."""
        landing = np.flatnonzero(shares)
        effort = ratio(shares * np.ones_like(mix.share), mix.share)
        for _ in range(_MOST_ROUNDS):
            shared = mix.times(mix.with_discards(effort)).in_units_of_f()
            fished = shared.fishing(self.stocks)
            f, n_lacking = self._solved(fished)
            if len(landing) == 1:
                break
            counted = shared.selectivity if of_numbers else shared.selectivity * shared.weight
            each = (
                fished.replace(landed_weight=ratio(counted[:, k], fished.landed_selectivity)) for k in landing
            )
            landed = np.hstack([at_f(own, f[:, None])["yield_per_recruit"] for own in each])
            change = ratio(shares[landing] * landed.sum(axis=1, keepdims=True), landed, otherwise=1.0)
            moves = (np.abs(change - 1) > _TOLERANCE).any(axis=1, keepdims=True)
            if not moves.any():
                break
            effort[:, landing] *= np.where(moves, change, 1.0)  # So no trial depends on another.
        return f, n_lacking
