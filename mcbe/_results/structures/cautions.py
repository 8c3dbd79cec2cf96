"""What the reader of a combined store should know about how its structures were pooled."""

from collections.abc import Iterator

from mcbe._assessment.findings import listed
from mcbe._ensemble.store.pooling import NOT_POOLED, by_value
from mcbe._ensemble.store.read import Store
from mcbe._results.analysis.quantities import label_of


def _not_pooled(store: Store) -> Iterator[str]:
    labels: dict[str, list[str]] = {}
    for name, array in store.trials.data_vars.items():
        if difference := array.attrs.get(NOT_POOLED):
            labels.setdefault(difference, []).append(label_of(store.trials, str(name)))
    for difference, names in labels.items():
        yield f"Not pooled, since the structures measure them differently ({difference}): {'; '.join(names)}."


def _differences(store: Store) -> Iterator[str]:
    structures = {name: own.trials for name, own in store.pooled.items()}
    first_years = {name: int(own["year"][0]) for name, own in structures.items()}
    if len(set(first_years.values())) > 1:
        start = max(first_years.values())
        yield f"The structures start in different years ({by_value(first_years)}), so series are pooled from {start}."
    thresholds = {name: own["msst"].attrs["msst_definition"] for name, own in structures.items()}
    if len(set(thresholds.values())) > 1:
        yield f"The structures define MSST differently ({by_value(thresholds)}). Each trial is judged against its own."
    names = {name: f'"{own.attrs["name"]}"' for name, own in structures.items()}
    if len(set(names.values())) > 1:
        yield f"The structures' assessments have different names ({by_value(names)}). Check that they are of one stock."


def pooling_cautions(store: Store) -> Iterator[str]:
    if not store.pools_several:
        return
    if empty := [name for name, own in store.pooled.items() if not own.kept.sizes["trial"]]:
        yield (
            f"No trial is kept of {listed(empty)}, so {sum(store.weights[name] for name in empty):.0%} of the weight "
            "has gone to the other structures. These results are not those of the weights that were given."
        )
    yield from _not_pooled(store)
    yield from _differences(store)
