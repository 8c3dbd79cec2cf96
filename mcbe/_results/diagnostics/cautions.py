"""What the analyst must not miss: refits that failed, better optima, and intervals that are too narrow."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mcbe._assessment.findings import listed
from mcbe._ensemble.store.read import Store
from mcbe._results.diagnostics import stored
from mcbe._results.diagnostics.calibration import shortfalls
from mcbe._results.diagnostics.refits import BETTER

_REFITS = {
    "sensitivities": "sensitivity runs",
    "retrospective": "peels",
    "hindcast": "hindcasts",
    "coverage": "simulated stocks",
    "profiles": "profile points",
    "jitter": "jittered starts",
    "self_test": "self-test replicates",
    "spawner_recruit": "refits of the spawner-recruit curve",
}


def _labels(data: xr.Dataset) -> list[str]:
    if "profiled" in data:
        return [
            f"{name} = {value:g}"
            for name, value in zip(data["profiled"].values, data["value"].values, strict=True)
        ]
    return [str(label) for label in data[data["converged"].dims[0]].values]


def _failures(data: xr.Dataset, refits: str) -> Iterator[str]:
    failed = np.flatnonzero(~data["converged"].values)
    if failed.size:
        labels = np.array(_labels(data))[failed]
        yield (
            f"{failed.size} of {data['converged'].size} {refits} failed and have no results: {listed(labels)}. "
            f"For {labels[0]}, {data['failure'].values[failed[0]].rstrip('.')}."
        )


def _most_moved(refit: xr.Dataset, base: xr.Dataset) -> str:
    values, names = refit["parameters"].values, base["parameter"].values
    moved = abs(values - base["parameters"].values) / (base["upper_bound"] - base["lower_bound"]).values
    return f", with {' and '.join(f'{names[i]} = {values[i]:.3g}' for i in np.argsort(-moved)[:2])},"


def _better_optimum(data: xr.Dataset, base: xr.Dataset, name: str) -> Iterator[str]:
    """A caution if a refit beat the base fit.

    A number that the base fit holds fixed may well have a better value; an estimated one should not.
    """
    change = data["change"].where(data["converged"] & data.get("is_estimated", True), 0).values
    if change[best := int(np.argmin(change))] < -BETTER:
        refit = data.isel({data["change"].dims[0]: best})
        where = (
            f"The profile at {_labels(data)[best]}"
            if name == "profiles"
            else f"Jittered start {best}{_most_moved(refit, base)}"
        )
        yield (
            f"{where} has an objective {-change[best]:.2f} below the base fit's, which is therefore not the best "
            f"optimum. There f_status is {refit['f_status']:.3f} and ssb_status {refit['ssb_status']:.3f}, against "
            f"{base['f_status']:.3f} and {base['ssb_status']:.3f}."
        )


def cautions_of(result: xr.DataTree, name: str) -> Iterator[str]:
    data = result[name].to_dataset()
    if name == "base":
        yield from data["notes"].item().splitlines()
    if name in _REFITS:
        yield from _failures(data, _REFITS[name])
    if "cautions" in data:
        for run, lines in data["cautions"].to_series().items():
            yield from (f"Sensitivity run {run}: {line}" for line in lines.splitlines())
    if name == "coverage":
        yield from shortfalls(data, result["base"].to_dataset())
    if "change" in data:
        yield from _better_optimum(data, result["base"].to_dataset(), name)


def cautions(result: xr.DataTree) -> list[str]:
    return [message for name in result.children for message in cautions_of(result, name)]


def saved_diagnostics_cautions(store: Store) -> list[str]:
    """The cautions of the diagnostics in a store. Those of their base fit are the store's own already."""
    if (result := stored.read(store)) is None:
        return []
    names = [name for name in result.children if name != "base"]
    return [f"Diagnostics: {message}" for name in names for message in cautions_of(result, name)]
