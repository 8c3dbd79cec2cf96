"""What a new store is to hold: for any job, and for an ensemble."""

import dataclasses
import json
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from mcbe import __version__
from mcbe._assessment.write import files
from mcbe._ensemble.store import format
from mcbe._ensemble.trials.fitter import trial_layout
from mcbe._models.fit import ModelFit
from mcbe._models.protocol import Layout, Model

_LIBRARIES = ("numpy", "scipy", "numba", "xarray", "zarr")
_LONGEST_SHOWN = 40


@dataclass(frozen=True)
class Blueprint:
    """Everything in a store but the values of its rows.

    Attributes are plain finite values. Nested ones are JSON text, so that the dataset can also be saved as netCDF.
    """

    contents: str
    """What it holds, as a message would say it: "an ensemble"."""
    dimension: str
    """The dimension that the job's numbers run along."""
    layouts: dict[str, Layout]
    """The arrays that rows fill, by group: the root and perhaps `draws`. The root also gets `state` and `failure`.

    An array has `dimension` first, unless its `dims` name it elsewhere.
    """
    batch_size: int
    """A chunk holds a whole number of batches of this many rows."""
    origin: dict[str, Any]
    """The attributes that decide what a row holds, such as the seed. A store never mixes two origins."""
    attributes: dict[str, Any] = field(default_factory=dict)
    groups: dict[str, xr.Dataset] = field(default_factory=dict)
    """The groups that are written whole at the start."""

    def differences(self, attributes: dict[str, Any]) -> list[str]:
        """How the origin of a store with these attributes differs, in words that follow "made with"."""
        changed = {name: (attributes.get(name), now) for name, now in self.origin.items()}
        return [
            f"other {name}" if len(f"{was}{now}") > _LONGEST_SHOWN else f"{name} {was}, not {now}"
            for name, (was, now) in changed.items()
            if was != now
        ]


def versions() -> str:
    """The versions of mcbe and of the libraries that its numbers depend on, as JSON text."""
    return json.dumps({"mcbe": __version__} | {name: version(name) for name in _LIBRARIES})


def _assessment_group(model: Model) -> xr.Dataset:
    texts = files(model.assessment)
    return xr.Dataset(
        {"text": ("file", np.array(list(texts.values()), dtype=object), {"long_name": "text of the file"})},
        {"file": ("file", np.array(list(texts), dtype=object), {"long_name": "file of the assessment"})},
    )


def _start_group(base: ModelFit) -> xr.Dataset:
    """The group that holds where trials start, so that a resumed run starts from the same bits on any CPU."""
    group = xr.Dataset()
    for name, values in {"inputs": base.inputs, **{f"model_{k}": v for k, v in base.start.items()}}.items():
        dims = [f"{name}_{axis}" for axis in range(np.ndim(values))]
        group[name] = (dims, values, {"long_name": f"what trials start from: {name}"})
    return group


def ensemble_blueprint(model: Model, base: ModelFit, draws: Layout, origin: format.Origin) -> Blueprint:
    layout, settings = trial_layout(model), model.assessment.settings
    attributes = {
        "name": model.assessment.name,
        "description": model.assessment.description,
        "model": settings.model,
        "method": settings.ensemble.method,
        "versions": versions(),
        "with_hessian": int(settings.ensemble.filters.positive_definite_hessian),
        "filters": settings.ensemble.filters.model_dump_json(),
        "filtered_trials": 0,
    }
    described = base.dataset.assign_attrs(n_parameters=base.n_parameters, warnings=json.dumps(base.warnings))
    return Blueprint(
        format.ENSEMBLE,
        "trial",
        {format.ROOT: Layout(format.BOOKKEEPING | layout.variables, layout.coordinates), format.DRAWS: draws},
        model.trials_per_task,
        dataclasses.asdict(origin),
        attributes,
        {
            format.BASE: described,
            format.ASSESSMENT: _assessment_group(model),
            format.START: _start_group(base),
        },
    )
