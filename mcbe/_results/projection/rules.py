"""Control rules: what turns one year's order into a control, given the stock that the rule sees.

Nothing here knows of ensembles or of Dask, so the stock may be a trial's own or an assessment's estimate of it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from mcbe._assessment.schema.projection import CURRENT, LIMIT, OFL, ByFleet, Points, Rate, Rule
from mcbe._models.projector import Control, Projector, State
from mcbe._models.protocol import Floats


@dataclass(frozen=True)
class LognormalOfl:
    """Turns P* into the share of a lognormal OFL that has this chance of being too much: exp(Φ⁻¹(P*)·√ln(1 + CV²))."""

    cv: float

    def __call__(self, pstar: ArrayLike) -> Floats:
        return np.exp(ndtri(pstar) * math.sqrt(math.log1p(self.cv**2)))


@dataclass(frozen=True)
class Ramp:
    """What multiplies an order: straight lines through points of last year's spawners over `of`, level beyond them."""

    points: Points
    of: str | float = LIMIT
    on_catch: bool = False
    """The catch itself falls along the lines. A catch at a constant F already falls with the stock, so below the last
    point the value is raised by that point's spawners over the stock's."""
    from_pstar: Callable[[Any], Floats] | None = None
    """Where the points' values are P*: what turns one into a share."""

    def size(self, projector: Projector, state: State) -> Floats:
        """Each replicate's spawners on the ramp's scale. A stock whose reference is 0 counts as above it."""
        whole = projector.reference_spawners(self.of)[state.rows] if isinstance(self.of, str) else self.of
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.nan_to_num(state.last_spawners / whole, nan=0.0)

    def value(self, size: Floats) -> Floats:
        return np.interp(size, *np.transpose(self.points))

    def factor(self, size: Floats) -> Floats:
        value = self.value(size)
        if self.on_catch:
            return value * np.maximum(self.points[-1][0] / np.maximum(size, 1e-12), 1)
        return self.from_pstar(value) if self.from_pstar else value


@dataclass(frozen=True)
class Order:
    """What a rule asks for in one year, the same for every replicate."""

    kind: str
    """"f", "landings", "catch" or "landed_numbers"."""
    amount: float
    of: str | None = None
    """What the amount is a share of: each trial's own F of this name, or each replicate's own OFL."""
    ramps: tuple[Ramp, ...] = ()

    @property
    def knows_its_limit(self) -> bool:
        """Whether each replicate is fished by its own benchmark, which managers cannot know."""
        return self.of not in (None, CURRENT)


AT_THE_LIMIT = Order("f", 1, LIMIT)


def as_order(kind: str, value: float | Rate | ByFleet) -> Order:
    """The order for a key's value. Landings by fleet are a total here, whose shares are among the conditions."""
    if isinstance(value, Rate):
        return Order(kind, value.value, value.of)
    return Order(kind, value.total if isinstance(value, ByFleet) else value)


def pstar_order(rule: Rule, pstar: float | Points, share_of_limit: Callable[[Any], Floats]) -> Order:
    """The order for a P* of the F limit, which `share_of_limit` turns into ψ; or for one of a lognormal OFL."""
    whole, share = (
        (Order("landings", 1, OFL), LognormalOfl(rule.ofl_cv))
        if rule.ofl_cv
        else (AT_THE_LIMIT, share_of_limit)
    )
    if isinstance(pstar, tuple):
        return replace(whole, ramps=(Ramp(pstar, rule.ramp_of, from_pstar=share),))
    return replace(whole, amount=float(share(pstar)))


def with_ramp(order: Order, rule: Rule) -> Order:
    """The order, under the rule's ramp if it has one."""
    if not rule.ramp:
        return order
    return replace(order, ramps=(*order.ramps, Ramp(rule.ramp, rule.ramp_of, rule.ramp_on == "catch")))


def control_for(
    order: Order, projector: Projector, state: State, recruits: ArrayLike, max_f: float
) -> Control:
    """Each replicate's F or catch under this order, for the stock in this state."""

    def taken(f: Floats, name: str, shares: ArrayLike | None = None) -> Floats:
        return projector.advance(state, Control("f", f, recruits, max_f, shares), [name])[1][name]

    kind, value = order.kind, np.full(len(state.rows), float(order.amount))
    if order.of == OFL:
        value *= taken(projector.reference_f(LIMIT)[state.rows], kind)
    elif order.of:
        value *= projector.reference_f(order.of)[state.rows]
    if order.of == CURRENT and projector.conditions.shares:  # Current F belongs to the fleets' present mix.
        kind, value = "landings", taken(value, "landings", shares=())
    for ramp in order.ramps:
        if ramp.on_catch and kind == "f":
            kind, value = "landings", taken(value, "landings")
        value = value * ramp.factor(ramp.size(projector, state))
    return Control(kind, value, recruits, max_f)


def phased_in(before: Any, target: Any, ofl: Any, step: int, n_steps: int) -> Any:
    """The catch in this step, from 1, of a phase-in from the catch `before`. It is never above the OFL."""
    return np.minimum(before + (target - before) * step / n_steps, ofl)


@dataclass(frozen=True)
class IndexRule:
    """How an index adjusts the catch between assessments."""

    method: str = "mean"
    """The "mean" of the last three values, or the last one "buffered" by the index's own noise."""
    reference: str = "fitted"
    """Which value of the assessment's last stands for the stock that its advice was for: "fitted" or "observed"."""
    buffer: float = 1.0
    """β, in standard deviations of the log residuals."""

    def reference_value(self, observed: Floats, fitted: Floats) -> Floats:
        return (fitted if self.reference == "fitted" else observed)[..., -1]

    def ratio(self, observed: Floats, fitted: Floats, since: Floats) -> Floats:
        """What multiplies the assessment's catch. Each array has the years with a value as its last axis.

        By the mean it is mean(the last three I)/I_ref. Buffered it is (I + β·s)/(I_ref + β·s), on a scale where the
        assessment's observed values have a mean of 1.
        """
        values, reference = np.concatenate([observed, since], axis=-1), self.reference_value(observed, fitted)
        if self.method == "mean":
            return values[..., -3:].mean(axis=-1) / reference
        spread = np.log(observed / fitted).std(axis=-1, ddof=int(observed.shape[-1] > 1))
        buffer = self.buffer * spread * observed.mean(axis=-1)
        return (values[..., -1] + buffer) / (reference + buffer)


def with_capped_change(catch: Any, last: Any, cap: float | None, ofl: Any) -> Any:
    """The catch, kept within this share of the last advice.

    The cap never holds it above the OFL, where that is known. After a catch of 0, from which no share could climb,
    there is no cap.
    """
    if cap is None:
        return catch
    return np.where(last > 0, np.clip(catch, np.fmin(last * (1 - cap), ofl), last * (1 + cap)), catch)
