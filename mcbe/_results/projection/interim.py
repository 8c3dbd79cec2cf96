"""Interim advice: the last assessment's catch, adjusted by the values of an index since then."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import pandas as pd
import xarray as xr

from mcbe._assessment.findings import suggestion
from mcbe._ensemble.store.projections import YEAR, saved_projections
from mcbe._ensemble.store.read import Store
from mcbe._errors import InputError, Problem
from mcbe._results.projection.rules import IndexRule, with_capped_change
from mcbe._wording import format_number

_FURTHEST = 10
"""A new value this many times beyond all the fitted ones is likely in other units."""
_MOST_YEARS = 100


@dataclass(frozen=True)
class InterimAdvice:
    """The adjusted catches, and what they were made from."""

    index: str
    units: str
    """The units of the catch."""
    history: pd.DataFrame
    """The index in the assessment, by year: `observed` and `predicted`."""
    catch: float
    """The landings that the assessment advised."""
    reference: float
    """The value of the index at which they hold."""
    table: pd.DataFrame
    """The advice, by its year."""
    cautions: list[str]


def _refuse(place: str, message: str) -> InputError:
    return InputError(Problem("", place, message))


def _history(base: xr.Dataset, index: str | None) -> tuple[str, pd.DataFrame]:
    labels = {name: base[f"observation_{name}"].values for name in ("kind", "series", "year")}
    table = pd.DataFrame(labels | {name: base[name].values for name in ("observed", "predicted")})
    table = table[(table["kind"] == "index") & (table["observed"] > 0)]
    known = table["series"].unique().tolist()
    if not known:
        raise _refuse("index", "the assessment has no index of abundance, so none can steer the catch")
    if (name := known[0] if index is None and len(known) == 1 else index) not in known:
        fault = "is missing" if index is None else f'there is no index "{index}"'
        raise _refuse("index", f"{fault}; {suggestion(index or '', known)}")
    return str(name), table[table["series"] == name].set_index("year")[["observed", "predicted"]].sort_index()


def _is_amount(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < math.inf


def _new_values(values: Mapping[Any, Any], last_year: int) -> pd.Series:
    if not hasattr(values, "items") or not len(values):
        raise _refuse("values", f"give the index by year, as in {last_year + 1}=1.2,{last_year + 2}=0.9")
    for year, value in values.items():
        if not (str(year).isdecimal() and last_year < int(year) <= last_year + _MOST_YEARS):
            raise _refuse(
                "values", f"{year} is no year soon after the assessment's; give {last_year + 1} or later"
            )
        if not _is_amount(value):
            raise _refuse(
                f"values.{year}", f"{value} is no value of an index; give 0 or more, or leave the year out"
            )
    series = pd.Series(
        [float(value) for _, value in values.items()], [int(year) for year, _ in values.items()]
    )
    if series.index.has_duplicates:
        raise _refuse("values", "a year comes twice; give each once")
    return series.sort_index()


def _saved_scenario(store: Store, scenario: str | None) -> xr.Dataset | None:
    """The scenario that is named, or else the only one that has an ABC, or the only one."""
    saved = saved_projections(store)
    names = [] if saved is None else saved["scenario"].values.tolist()
    if scenario is not None and scenario not in names:
        fix = suggestion(scenario, names) if names else "save one with `mcbe project`, or give the catch"
        raise _refuse("scenario", f'the store has no scenario "{scenario}" that still holds; {fix}')
    if saved is None:
        return None
    advised = [name for name in names if saved["abc_landings"].sel(scenario=name).notnull().any()] or names
    return saved.sel(scenario=scenario or advised[0]) if scenario or len(advised) == 1 else None


def _advised_catch(catch: float | None, saved: xr.Dataset | None) -> float:
    if catch is not None:
        if not _is_amount(catch):
            raise _refuse("catch", f"{catch} is no catch; give a number, 0 or more")
        return catch
    if saved is None:
        fix = "give the landings that the assessment advised, or name one of the saved scenarios of `mcbe project`"
        raise _refuse("catch", f"is missing; {fix}")
    abc = saved["abc_landings"].dropna(YEAR)
    return float(abc[0] if abc.size else saved["landings_median"].sel({YEAR: int(saved["start"])}))


def interim_advice(
    store: Store,
    values: Mapping[Any, Any],
    index: str | None,
    rule: IndexRule,
    catch: float | None,
    scenario: str | None,
    cap: float | None,
) -> InterimAdvice:
    """The catches that an index's new values lead to.

    Each new value gives the next year's landings. `catch` is the assessment's, or else a saved scenario's first.
    """
    base, saved = store.base.dataset, _saved_scenario(store, scenario)
    catch, last_year = _advised_catch(catch, saved), int(base["year"][-1])
    if cap is not None and not (_is_amount(cap) and cap <= 1):
        raise _refuse("cap", f"{cap} is not from 0 to 1; write 0.2 for 20%")
    name, history = _history(base, index)
    new, (observed, fitted) = _new_values(values, last_year), history.to_numpy().T
    ofls = {} if saved is None else saved.get("scenario_ofl_landings", saved["ofl_landings"]).to_series()

    rows, last = {}, catch
    for year in new.index:
        ratio, ofl = (
            float(rule.ratio(observed, fitted, new.loc[:year].to_numpy())),
            ofls.get(year + 1, math.nan),
        )
        last = float(with_capped_change(catch * ratio, last, cap, ofl))
        rows[year + 1] = [new[year], ratio, catch * ratio, last, ofl]
    table = pd.DataFrame.from_dict(
        rows, "index", columns=["last_index", "ratio", "uncapped", "landings", "ofl"]
    )
    reference, cautions = (
        float(rule.reference_value(observed, fitted)),
        _cautions(table, history, name, last_year),
    )
    units = base["msy"].attrs["units"]
    return InterimAdvice(name, units, history, catch, reference, table.rename_axis("year"), cautions)


def _cautions(table: pd.DataFrame, history: pd.DataFrame, index: str, last_year: int) -> list[str]:
    cautions, (lowest, highest) = [], history["observed"].agg(["min", "max"])
    if (
        not table["last_index"][table["last_index"] > 0]
        .between(lowest / _FURTHEST, highest * _FURTHEST)
        .all()
    ):
        cautions.append(
            f"The new values of {index} lie far outside those that were fitted, {format_number(lowest)} to "
            f"{format_number(highest)}. Give them on the same scale."
        )
    if history.index[-1] < last_year - 2:
        cautions.append(
            f"The index {index} ends in {history.index[-1]}, so the catch is scaled from that year's stock, and not "
            f"from that of {last_year} for which it was advised. Choose an index that reaches the last year."
        )
    if (above := table.index[table["landings"] > table["ofl"] * (1 + 1e-9)]).size:
        cautions.append(f"The adjusted landings are above the projected OFL in {', '.join(map(str, above))}.")
    if (held := table.index[(table["landings"] > table["uncapped"]) & table["ofl"].isna()]).size:
        cautions.append(
            f"The cap holds the landings up in {', '.join(map(str, held))}, and no saved projection gives an OFL to "
            "check that against. Save one that covers those years with `mcbe project`."
        )
    return cautions
