"""Refits L∞ and K to each trial's drawn t₀."""

import numpy as np

from mcbe._assessment.assessment import Assessment
from mcbe._assessment.catch_age.growth import GrowthTarget, refitted_curves
from mcbe._assessment.schema.catch_age import CatchAgeSettings
from mcbe._models.protocol import Arrays, Layout, Variable
from mcbe._models.variables import PER_YEAR, labels
from mcbe._trials.distributions import Floats


class GrowthRefit:
    def __init__(self, assessment: Assessment) -> None:
        settings, inputs = assessment._settings, assessment._inputs
        assert isinstance(settings, CatchAgeSettings)
        curves = refitted_curves(settings)
        self.inputs = [quantity.name for curve in curves.values() for quantity in (curve.linf, curve.k)]
        self._targets = [GrowthTarget(curve, settings, assessment._tables) for curve in curves.values()]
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


def growth_refits(assessment: Assessment) -> list[GrowthRefit]:
    """Empty for an assessment in which no curve follows a drawn t₀."""
    settings = assessment._settings
    return (
        [GrowthRefit(assessment)]
        if isinstance(settings, CatchAgeSettings) and refitted_curves(settings)
        else []
    )
