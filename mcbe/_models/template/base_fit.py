"""What a template's base fit has beyond a trial: standard errors, the terms of the objective, and predictions."""

import numpy as np

from mcbe._models.protocol import Arrays, Floats, Layout
from mcbe._models.template.files import TemplateFiles, refuse
from mcbe._models.template.schema import TemplateSettings
from mcbe._models.uncertainty import Uncertainty
from mcbe._models.variables import FIT_COORDINATES, FIT_VARIABLES
from mcbe_admb.recording import Results

_REST = "other terms"


def expressions(settings: TemplateSettings) -> dict[str, str]:
    """All that only a base fit asks of the template, by the key that gives it."""
    wanted = {f"terms.{name}": code for name, code in settings.terms.items()}
    for key, series in settings.series.items():
        if series.predicted:
            wanted |= {
                f"{key}.predicted": series.predicted,
                f"{key}.fitted": series.fitted or series.observed,
            }
    for name, identity in settings.audit.items():
        wanted |= {f"audit.{name}.left": identity.left, f"audit.{name}.right": identity.right}
    return wanted


def _terms(settings: TemplateSettings, given: Arrays, objective: float) -> dict[str, float]:
    terms = {name: float(given[f"terms.{name}"].sum()) for name in settings.terms}
    rest = objective - sum(terms.values())
    return terms | ({_REST if terms else "objective": rest} if not abs(rest) <= 1e-6 or not terms else {})


def _beside_data(key: str, results: Results, given: Arrays, indices: np.ndarray) -> Floats:
    """The elements of a prediction that have the same indices as the data."""
    values = given[key]
    places = indices - (results.first_indices[key] or (0,))[0]
    if values.ndim != 1 or places.min() < 0 or places.max() >= len(values):
        raise refuse(key, f"must be a vector with the indices {indices[0]} to {indices[-1]}, like the data")
    return values[places]


def _observations(files: TemplateFiles, results: Results, given: Arrays) -> dict[str, list]:
    rows: dict[str, list] = {name: [] for name in (*FIT_COORDINATES, "observed", "predicted", "log_sd")}
    for key, series in files.settings.series.items():
        if not series.predicted:
            continue
        field = files.observed[key]
        indices, has_value = field.first[0] + np.arange(len(field.words)), field.values > 0
        observed, predicted = (
            _beside_data(f"{key}.{part}", results, given, indices) for part in ("fitted", "predicted")
        )
        columns = {
            "observation_kind": getattr(series, "kind", "index"),
            "observation_series": key.partition(".")[2],
            "observation_units": series.units or "template's units",
            "observation_year": files.years(key),
            "observed": observed,
            "predicted": predicted,
            "log_sd": np.nan,
        }
        for name, column in columns.items():
            rows[name] += np.broadcast_to(column, len(indices))[has_value].tolist()
    return rows


def details(
    files: TemplateFiles, results: Results, outputs: Floats, objective: float
) -> tuple[Layout, Arrays]:
    """The variables of a base fit that need no Hessian."""
    given = results.named(outputs)
    terms, columns = _terms(files.settings, given, objective), _observations(files, results, given)
    columns |= {
        "component": list(terms),
        "likelihood": list(terms.values()),
        "unweighted_likelihood": [np.nan] * len(terms),
        "data_weight": [np.nan] * len(terms),
    }
    coordinates = {name: (variable, np.array(columns[name])) for name, variable in FIT_COORDINATES.items()}
    return Layout(FIT_VARIABLES, coordinates), {
        name: np.array(columns[name]) for name in columns.keys() & FIT_VARIABLES
    }


def standard_errors(spread: Uncertainty, centred_with: tuple[str, ...]) -> Floats:
    """A parameter of a `dev_vector` counts less the mean of that vector."""
    groups = np.array(centred_with)
    errors = spread.standard_errors(np.zeros(len(groups), dtype=bool))
    for name in set(centred_with) - {""}:
        errors[groups == name] = spread.standard_errors(groups == name)[groups == name]
    return errors
