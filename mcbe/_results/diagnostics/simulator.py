"""Simulates an assessment's data around a fit."""

import numpy as np
from numpy.typing import NDArray

from mcbe._ensemble.trials.streams import Stream
from mcbe._models.protocol import Floats
from mcbe._results.diagnostics.refits import Study
from mcbe._results.diagnostics.samples import samples


class Simulator:
    """Draws each fitted value around its prediction, as its likelihood assumes."""

    def __init__(self, study: Study) -> None:
        data, self._study = study.base.dataset, study
        observed, predicted, log_sd = (data[name].values for name in ("observed", "predicted", "log_sd"))
        used = (observed > 0) & np.isfinite(log_sd)
        labels = (data[f"observation_{label}"].values[used] for label in ("kind", "series", "year"))
        self._slots = [
            self._row(f"{'indices' if kind == 'index' else 'fleets'}.{name}", year)[0]
            for kind, name, year in zip(*labels, strict=True)
        ]
        # As a ratio, since the input for discards is all the fish released and the observation those that die.
        self._to_predicted, self._log_sd = predicted[used] / observed[used], log_sd[used]
        self._samples = [(self._row(f"compositions.{row.series}", row.year), row) for row in samples(data)]

    def _row(self, series: str, year: int) -> NDArray[np.int64]:
        return self._study.assessment.inputs.slots_of(f"{series}.observed", (year, year))

    def inputs(self, replicate: int) -> Floats:
        (generator,) = Stream(self._study.seed, "self-test").generators([replicate])
        values = self._study.base.inputs.copy()
        values[self._slots] *= self._to_predicted * np.exp(generator.normal(0, self._log_sd))
        for slots, sample in self._samples:
            values[slots] = sample.simulated(generator)
        return values
