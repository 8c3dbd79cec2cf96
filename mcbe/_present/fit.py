"""What `mcbe fit` prints."""

import pandas as pd

from mcbe._models.fit import Fit
from mcbe._models.variables import is_by_year_or_age
from mcbe._present.parts import Part, Table, heading
from mcbe._present.weights import weight_tables
from mcbe._results.analysis.quantities import units_of
from mcbe._wording import NOT_FOUND, format_number

_HEADLINES = ("f_msy", "msy", "ssb_msy", "b_msy", "f_limit", "msst", "f_current", "f_status", "ssb_status")


def fit_parts(fit: Fit) -> list[Part]:
    data = fit.dataset
    terms = pd.DataFrame(
        {"term": data["component"], "value": [f"{value:.4f}" for value in data["likelihood"].values]}
    )
    estimates = pd.DataFrame(
        [
            (name, format_number(value), format_number(error).replace(NOT_FOUND, "none"))
            for name, value, error in zip(
                *(data[key].values for key in ("parameter", "parameters", "standard_error")), strict=True
            )
            if not is_by_year_or_age(name)
        ],
        columns=["parameter (--json adds those by year and age)", "estimate", "standard error"],
    )
    results = pd.DataFrame(
        [
            (
                name,
                data[name].attrs["long_name"].split(";")[0],
                format_number(float(data[name])),
                units_of(data[name]),
            )
            for name in _HEADLINES
        ],
        columns=["result", "meaning", "value", "units"],
    )
    return [
        heading(data.attrs),
        f"Objective {fit.objective:.6f}, with {fit.n_parameters} parameters; largest gradient {fit.max_gradient:.1e}.",
        Table("terms", "", terms),
        *weight_tables(data),
        Table("parameters", "", estimates),
        Table("results", "", results),
    ]
