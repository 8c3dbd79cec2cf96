"""Which growth curves follow a drawn t₀, and the least squares by which they do."""

import numpy as np
import pandas as pd

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._models.catch_age.schema.life_history import Growth
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._models.protocol import Arrays, Floats, Layout, Variable
from mcbe._models.variables import PER_YEAR, labels

_MAX_STEPS = 200
_TOLERANCE = 1e-11


def curves_with_drawn_t0(settings: CatchAgeSettings) -> dict[str, Growth]:
    drawn = settings.ensemble.drawn_inputs
    return {
        name: curve
        for name, curve in settings.growth.items()
        if isinstance(curve, Growth) and (curve.t0.same_as or curve.t0.name) in drawn
    }


def refitted_curves(settings: CatchAgeSettings) -> dict[str, Growth]:
    """The growth curves that follow a drawn t₀. One whose linf or k is estimated, drawn or shared does not."""
    drawn = settings.ensemble.drawn_inputs
    return {
        name: curve
        for name, curve in curves_with_drawn_t0(settings).items()
        if not any(given.estimate or given.same_as or given.name in drawn for given in (curve.linf, curve.k))
    }


class GrowthTarget:
    """The lengths that a curve is refitted to: its data, or else its own lengths at the model's ages."""

    def __init__(self, curve: Growth, settings: CatchAgeSettings, tables: dict[str, pd.DataFrame]) -> None:
        self._base_k = curve.k.value
        if curve.data:
            # Means weighted by their counts have the same least squares as the single fish.
            by_age = tables[curve.data].groupby("age")["length"].agg(["mean", "size"]).reset_index()
            self._ages, self._lengths, self._counts = np.array(by_age.to_numpy(dtype=float).T, order="C")
        else:
            self._ages = np.arange(settings.ages[0], settings.ages[1] + 1) + curve.timing
            t0 = settings.owner(curve.t0).value
            self._lengths = -curve.linf.value * np.expm1(-curve.k.value * (self._ages - t0))
            self._counts = np.ones_like(self._ages)

    def fit(self, t0: Floats) -> Floats:
        """L∞ and K for each t₀, shaped (2, t₀); NaN where no curve fits best.

        Each t₀ takes its own steps, so that its result does not depend on the others.
        """
        fitted = np.full((2, len(t0)), np.nan)
        moving, k = np.arange(len(t0)), np.full(len(t0), self._base_k)
        with np.errstate(all="ignore"):
            for _ in range(_MAX_STEPS):
                linf, step = self._gauss_newton(self._ages - t0[moving, None], k[:, None])
                done = np.abs(step) < _TOLERANCE
                fitted[:, moving[done]] = linf[done], k[done]
                moving, k = moving[~done], (k * np.exp(np.clip(step, -0.5, 0.5)))[~done]
                if not len(moving):
                    break
        return fitted

    def _gauss_newton(self, elapsed: Floats, k: Floats) -> tuple[Floats, Floats]:
        """The best L∞ at this K, which is linear, and the step in log K."""

        def dot(first: Floats, second: Floats) -> Floats:
            return (self._counts * first * second).sum(axis=1, keepdims=True)

        shape = -np.expm1(-k * elapsed)
        norm = dot(shape, shape)
        linf = dot(shape, self._lengths) / norm
        slope = linf * k * elapsed * (1 - shape)
        slope -= shape * dot(shape, slope) / norm
        return linf[:, 0], (dot(slope, self._lengths - linf * shape) / dot(slope, slope))[:, 0]


class GrowthRefit:
    def __init__(self, assessment: CheckedAssessment) -> None:
        settings, inputs = assessment.settings, assessment.inputs
        assert isinstance(settings, CatchAgeSettings)
        curves = refitted_curves(settings)
        self.inputs = [quantity.name for curve in curves.values() for quantity in (curve.linf, curve.k)]
        self._targets = [GrowthTarget(curve, settings, assessment.tables) for curve in curves.values()]
        self._t0 = [inputs.slot(curve.t0) for curve in curves.values()]
        self._linf = [inputs.slot(curve.linf) for curve in curves.values()]
        self._k = [inputs.slot(curve.k) for curve in curves.values()]
        self.layout = Layout(
            {
                "refitted_linf": Variable(("growth_curve",), "linf for the drawn t0", settings.units.length),
                "refitted_k": Variable(("growth_curve",), "k for the drawn t0", PER_YEAR),
            },
            {"growth_curve": labels("growth_curve", "growth curve whose t0 is drawn", list(curves))},
        )

    def refit(self, values: Floats) -> Arrays:
        fits = [target.fit(values[:, t0]) for target, t0 in zip(self._targets, self._t0, strict=True)]
        linf, k = np.stack(fits, axis=-1)
        return {"refitted_linf": linf, "refitted_k": k}

    def apply(self, refitted: Arrays, values: Floats) -> None:
        values[:, self._linf] = refitted["refitted_linf"]
        values[:, self._k] = refitted["refitted_k"]


def growth_refits(assessment: CheckedAssessment) -> list[GrowthRefit]:
    """The refits of growth that each trial needs; none if no curve follows a drawn t₀."""
    settings = assessment.settings
    return (
        [GrowthRefit(assessment)]
        if isinstance(settings, CatchAgeSettings) and refitted_curves(settings)
        else []
    )
