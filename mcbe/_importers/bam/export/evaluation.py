"""One evaluation of an assessment, with the names that BAM would give its parts."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.schema.base import Quantity, in_year
from mcbe._formats.numbers import Array
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.catch_age.plan.life_history import LifeHistory
from mcbe._models.catch_age.plan.parameters import Parameters
from mcbe._models.catch_age.schema.life_history import POPULATION
from mcbe_model.curves.builder import Curve
from mcbe_model.curves.program import make_curves


class Evaluation:
    def __init__(
        self, assessment: CheckedAssessment, parameters: Mapping[str, float], inputs: Array | None
    ) -> None:
        model = CatchAgeModel(assessment)
        self.assessment, self.plan, self.settings = assessment, model.plan, model.plan.settings
        self.fit = model.evaluate(parameters, inputs).dataset
        self.years, self.ages = self.fit["year"].to_numpy(), self.fit["age"].to_numpy()
        self.estimates: dict[str, float] = self.fit["parameters"].to_series().to_dict()
        self.values = np.array(assessment.inputs.values if inputs is None else inputs)
        for name in self.estimates.keys() & assessment.inputs.scalars.keys():
            self.values[assessment.inputs.scalars[name].slot] = self.estimates[name]
        self._parameters = Parameters(assessment.inputs, range(self.ages[0], self.ages[-1] + 1))
        self.life = LifeHistory(self.settings, self._parameters)
        self.stems = self._stems()
        """BAM's name for each series, such as L.trawl, by its key."""

    def __getitem__(self, name: str) -> Any:
        return self.fit[name].to_numpy()[()]

    def value(self, quantity: Quantity) -> float:
        return float(self.values[self.assessment.inputs.slot(quantity)])

    def at_age(self, curves: Iterable[Curve]) -> Array:
        """The values of curves of `life`, a row each."""
        rows = [curve.row for curve in curves]
        vector, program = self._parameters.builder.finish()
        vector.value[: len(self.values)] = self.values
        with np.errstate(all="ignore"):
            make_curves(program, vector, False)
        return program.value[rows, : len(self.ages)]

    def matrix(self, values: Array) -> pd.DataFrame:
        """The values as a table by year and age. A further row is the year after the last."""
        return pd.DataFrame(values, self.years[0] + np.arange(len(values)), self.ages)

    def selectivity(self, periods: dict[int, str], ages: tuple[int, int] | None = None) -> Array:
        curves = self.fit["selectivity_at_age"]
        matrix = np.array([curves.sel(curve=in_year(periods, year), year=year) for year in self.years])
        return matrix * ((self.ages >= ages[0]) & (self.ages <= ages[1])) if ages else matrix

    def _stems(self) -> dict[str, str]:
        settings = self.settings
        kinds = {f"fleets.{name}": fleet.kind[0].upper() for name, fleet in settings.fleets.items()}
        kinds |= {f"indices.{name}": "U" for name in settings.indices}
        kinds |= {
            f"compositions.{name}": f"{series.kind[0]}comp" for name, series in settings.compositions.items()
        }
        endings = {"D": "_D", "acomp": "_ages", "lcomp": "_lengths"}
        stems: dict[str, str] = {}
        for key, kind in kinds.items():
            name = key.partition(".")[2]
            short = f"{kind}.{name.removesuffix(endings.get(kind, ''))}"
            short = re.sub(r"_D$", ".D", short)  # BAM's mark of a series that samples discards.
            stems[key] = f"{kind}.{name}" if short in stems.values() else short
        return stems

    def label(self, key: str) -> str:
        """BAM's label for a fleet or an index, as in F.trawl and F.trawl.D."""
        kind, _, label = self.stems[key].partition(".")
        return f"{label}.D" if kind == "D" else label


def suffixed(name: str, curve: str) -> str:
    return name if curve == POPULATION else f"{name}.{curve}"
