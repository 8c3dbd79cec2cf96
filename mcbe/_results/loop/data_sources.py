"""Where a closed loop's data come from: the series that go on, and each true stock's own structure to give them."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.edits import with_changes
from mcbe._assessment.findings import listed
from mcbe._assessment.overlay import DELETE, value_at
from mcbe._ensemble.store.trial import inputs_of_trials
from mcbe._errors import InputError
from mcbe._models.feedback import Observer, TrueStocks
from mcbe._models.projector import Conditions, Rows
from mcbe._models.protocol import Arrays, Floats
from mcbe._models.registry import kind_of
from mcbe._models.update import extension
from mcbe._models.variants import for_one_fit
from mcbe._results.loop.sampling import FLEETS, Series, SeriesNames, series_of
from mcbe._results.projection.trials import Part, ProjectedTrials

WITHOUT_DATA = 'give estimator = "shortcut" or "perfect", and no index'


def for_later_fits(assessment: CheckedAssessment) -> CheckedAssessment:
    """The assessment as one fit needs it, without reweighting: later fits keep the real one's final weights."""
    return for_one_fit(
        with_changes(assessment, {"reweighting": DELETE})
        if "reweighting" in assessment.document
        else assessment
    )


def is_alike(series: str, one: CheckedAssessment, other: CheckedAssessment) -> bool:
    """Whether both have this series, in the same units or bins."""
    units = {value_at(each.document, [*series.split(".", 1), "units"]) for each in (one, other)}
    blocks = [each.inputs.blocks.get(f"{series}.observed") for each in (one, other)]
    return len(units) == 1 and all(blocks) and len({block.columns for block in blocks if block}) == 1


def _observer(part: Part, assessment: CheckedAssessment, series: list[str]) -> Observer:
    store, make = part.store, kind_of(assessment).observer
    parameters, inputs = (
        part.dealt["parameters"].to_pandas(),
        inputs_of_trials(store, part.dealt["trial"].values),
    )
    assert make is not None
    return make(
        TrueStocks(assessment, store.base.dataset, parameters, store.assessment.inputs, inputs), series
    )


def _shape(part: Part) -> tuple[object, ...]:
    labels = (part.base.indexes.get(dim, ()) for dim in ("age", "fleet"))
    return part.store.assessment.settings.model, *map(tuple, labels)


@dataclass(frozen=True)
class _Observers:
    """Hands each replicate to the observer of its own structure, which is given with its trials' places."""

    parts: list[tuple[Observer, Rows]]
    series: Sequence[str]
    notes: Sequence[str]

    def expected(self, series: str, rows: Rows, year: int, stock: Arrays, conditions: Conditions) -> Floats:
        replicates, values = [], []
        for observer, places in self.parts:
            replicates.append(own := np.flatnonzero(np.isin(rows, places)))
            at_age = {name: array.take(own, axis=-2) for name, array in stock.items() if array.ndim > 1}
            values.append(
                observer.expected(series, np.searchsorted(places, rows[own]), year, at_age, conditions)
            )
        return np.concatenate(values)[np.argsort(np.concatenate(replicates))]


class DataSources:
    """The series of the heaviest structure that go on, or that are `revived`, and that every structure can give."""

    def __init__(self, trials: ProjectedTrials, years: range, revived: Collection[str]) -> None:
        leading, *others = trials.parts
        self.assessment = for_later_fits(leading.store.assessment)
        awaited = extension(self.assessment, years[-1]).awaited()
        going_on = [name for name in SeriesNames(self.assessment).wider if awaited[name] or name in revived]
        self.notes = list(self._drop_unshared(going_on, leading, others))
        observers = [(_observer(leading, self.assessment, going_on), trials.places(leading))]
        names = list(observers[0][0].series)
        for part in others:
            if (places := trials.places(part)).size:
                observers.append((_observer(part, for_later_fits(part.store.assessment), names), places))
        self.notes += observers[0][0].notes
        self.observer: Observer = _Observers(observers, names, self.notes) if others else observers[0][0]
        self.series: list[Series] = [
            series_of(
                self.assessment,
                leading.store.base.dataset,
                name,
                years if name.startswith(FLEETS) else awaited[name],
            )
            for name in names
        ]
        """Each as it would go on. A fleet that still fishes reports every year."""

    def _drop_unshared(self, going_on: list[str], leading: Part, others: list[Part]) -> Iterator[str]:
        for part in others:
            lacking = [
                name for name in going_on if not is_alike(name, self.assessment, part.store.assessment)
            ]
            if _shape(part) != _shape(leading) or any(name.startswith(FLEETS) for name in lacking):
                raise InputError(
                    f'the structures "{leading.name}" and "{part.name}" differ in model, ages or fleets, so one '
                    f"assessment cannot read the data of both; {WITHOUT_DATA}, or test each structure's own store"
                )
            going_on[:] = [name for name in going_on if name not in lacking]
            if lacking:
                yield (
                    f'The structure "{part.name}" cannot give new values of {listed(lacking)}, so there are none in '
                    "any replicate."
                )
