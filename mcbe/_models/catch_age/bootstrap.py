"""The bootstrap of a catch-age assessment's data, and those data as a few labelled arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.inputs import Block
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._models.fit import ModelFit
from mcbe._models.protocol import Floats, Variable
from mcbe._models.resamplers import LognormalResampler, MultinomialResampler
from mcbe._models.stored_data import NO_DATA, StoredData
from mcbe._models.variables import RATIO


def held_parameters(settings: CatchAgeSettings) -> list[str]:
    """The parameters that trials keep at the base fit's estimates.

    A resampled composition has the noise of the observed one, and as much again. A Dirichlet-multinomial that
    estimated its θ from that would trust the compositions far less than the base fit does.
    """
    if settings.ensemble.method != "effective_bootstrap":
        return []
    thetas = [series.log_theta for series in settings.compositions.values()]
    return [theta.same_as or theta.name for theta in thetas if theta]


class CatchAgeBootstrap(StoredData):
    def __init__(self, assessment: CheckedAssessment, base: ModelFit) -> None:
        settings = assessment.settings
        assert isinstance(settings, CatchAgeSettings)
        super().__init__()
        self._base, self._is_effective = base, settings.ensemble.method == "effective_bootstrap"
        self.held = held_parameters(settings)
        self._add_catches(assessment, settings)
        self._add_indices(assessment, settings)
        for kind in ("age", "length"):
            self._add_compositions(assessment, settings, kind)

    def _add_catches(self, assessment: CheckedAssessment, settings: CatchAgeSettings) -> None:
        fleets = settings.fleets
        self._label("fleet", "fleet", "fleet", list(fleets))
        self._label(
            "catch_units", "fleet", "units of the catch", [fleet.units.label for fleet in fleets.values()]
        )
        for kind, long_name in (("landings", "landings"), ("discards", "discards, dead or alive")):
            sources = [f"fleets.{name}" if fleet.kind == kind else None for name, fleet in fleets.items()]
            if any(sources):
                variable = Variable(("fleet", "year"), f"the trial's {long_name}, in catch_units")
                self._add_series(assessment, settings, kind, variable, sources)

    def _add_indices(self, assessment: CheckedAssessment, settings: CatchAgeSettings) -> None:
        if settings.indices:
            self._label("index", "index", "index of abundance", list(settings.indices))
            variable = Variable(("index", "year"), "the trial's indices of abundance")
            sources: list[str | None] = [f"indices.{name}" for name in settings.indices]
            self._add_series(assessment, settings, "indices", variable, sources)

    def _add_series(
        self,
        assessment: CheckedAssessment,
        settings: CatchAgeSettings,
        kind: str,
        variable: Variable,
        sources: list[str | None],
    ) -> None:
        blocks = [assessment.inputs.blocks[f"{source}.observed"] if source else None for source in sources]
        self._add_by_year(kind, variable, blocks, settings.years)
        for block, source in zip(blocks, sources, strict=True):
            if block and source and kind in settings.ensemble.resampled:
                cv = _column(assessment, block, "bootstrap_cv")
                if self._is_effective and kind == "indices":
                    cv = self._effective_cv(assessment, source)
                self.resamplers.append(LognormalResampler(source, block.slots[:, 0], cv))

    def _add_compositions(self, assessment: CheckedAssessment, settings: CatchAgeSettings, kind: str) -> None:
        inputs = assessment.inputs
        names = [name for name, composition in settings.compositions.items() if composition.kind == kind]
        if not names:
            return
        blocks = {name: inputs.blocks[f"compositions.{name}.observed"] for name in names}
        own_bins = {name: np.array(block.columns, dtype=float) for name, block in blocks.items()}
        if kind == "age":
            bins = np.arange(settings.ages[0], settings.ages[1] + 1, dtype=np.int64)
            self._label("age", "age", "age", bins)
        else:
            bins = np.unique(np.concatenate(list(own_bins.values())))
            length = Variable(("length",), "mid-point of the length bin", settings.units.length)
            self.layout.coordinates["length"] = length, bins
        tables = []
        for name, block in blocks.items():
            tables.append(np.full((len(block.rows), len(bins)), NO_DATA))
            tables[-1][:, np.searchsorted(bins, own_bins[name])] = block.slots
            if "compositions" in settings.ensemble.resampled:
                observed, fish = self._base.inputs[block.slots], _column(assessment, block, "fish")
                if self._is_effective:
                    fish = self._effective_sizes(assessment, name)
                self.resamplers.append(
                    MultinomialResampler(f"compositions.{name}", block.slots, observed, fish)
                )
        array, sample = f"{kind}_compositions", f"{kind}_sample"
        self._slots[array] = np.concatenate(tables)
        self.layout.variables[array] = Variable((sample, kind), f"the trial's proportions at {kind}", RATIO)
        series = [name for name, block in blocks.items() for _ in block.rows]
        years = np.concatenate([_column(assessment, block, "year") for block in blocks.values()])
        self._label(f"{sample}_series", sample, "composition to which the sample belongs", series)
        self._label(f"{sample}_year", sample, "year of the sample", years)

    def _input(self, assessment: CheckedAssessment, key: str) -> Floats:
        return self._base.inputs[assessment.inputs.slots_of(key)]

    def _effective_cv(self, assessment: CheckedAssessment, index: str) -> Floats:
        """The CV that the likelihood assumes, after the index's weight and multiplier; 0 if it is not fitted."""
        cv, weight, multiplier = (
            self._input(assessment, f"{index}.{key}") for key in ("cv", "data_weight", "multiplier")
        )
        return np.sqrt(np.expm1(np.log1p((cv / weight) ** 2) / multiplier)) if multiplier.all() else 0 * cv

    def _effective_sizes(self, assessment: CheckedAssessment, name: str) -> Floats:
        """How many independent fish the likelihood takes each row for: at least 1, or 0 if it is not fitted."""
        data, rows = self._base.dataset, assessment.inputs.blocks[f"compositions.{name}.observed"].rows
        sizes = (
            data["effective_sample_size"].values[data["cell_series"].values == name].reshape(len(rows), -1)
        )
        sizes = sizes[:, 0] * self._input(assessment, f"compositions.{name}.multiplier")
        return np.where(sizes > 0, np.maximum(sizes, 1), 0)


def _column(assessment: CheckedAssessment, block: Block, name: str) -> NDArray[Any]:
    return assessment.tables[block.file][name].to_numpy()[block.rows]
