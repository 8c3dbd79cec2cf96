"""What a worker does: draw trials, fit them, and write them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcbe._ensemble.store.chunks import Rows, TrialWriter
from mcbe._ensemble.store.format import DRAWS, FAILED, FITTED
from mcbe._ensemble.trials.fitter import Fitter
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._models.protocol import Arrays

Trials = NDArray[np.int64]


@dataclass(frozen=True)
class Ensemble:
    """All that the tasks of one run share."""

    sampler: Sampler
    fitter: Fitter
    writer: TrialWriter

    def prepare(self) -> None:
        self.writer.check()
        self.fitter.warm_up()

    def draw(self, trials: Trials) -> tuple[NDArray[np.float64], Arrays]:
        values, stored = self.sampler.draw(trials.tolist())
        return values, {f"{DRAWS}/{name}": array for name, array in stored.items()}


def failed(trial: Trials, reason: str, draws: Arrays) -> Rows:
    return Rows(trial, draws | {"failure": np.array([reason], dtype=object), "state": np.array([FAILED])})


def fit(ensemble: Ensemble, trials: Trials) -> list[Rows]:
    draws: Arrays = {}
    try:
        values, draws = ensemble.draw(trials)
        results = ensemble.fitter.fit(trials.tolist(), values)
    except (OSError, MemoryError):
        raise  # The machine's fault and not the trial's, so the trial stays to be run again.
    except Exception as error:
        if len(trials) == 1:
            return [failed(trials, f"{type(error).__name__}: {error}", draws)]
        return [rows for half in np.array_split(trials, 2) for rows in fit(ensemble, half)]
    return [Rows(trials, draws | results | {"state": np.where(results["failure"] == "", FITTED, FAILED)})]


def write(ensemble: Ensemble, _trials: Trials, *fitted: list[Rows]) -> None:
    ensemble.writer.write([rows for task in fitted for rows in task])
