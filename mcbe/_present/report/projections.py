"""Catch advice, from the projections that the store holds."""

import xarray as xr

from mcbe._ensemble.store.projections import GROUP, why_left_out, wrongly_saved
from mcbe._ensemble.store.read import Store
from mcbe._present import projections as tables
from mcbe._present.decisions import decision_parts
from mcbe._present.figures import projections as figures
from mcbe._present.parts import Caution, Chart, Folded, Part, Section
from mcbe._present.side_by_side import side_by_side
from mcbe._results.projection.cautions import projection_cautions

_TITLE = "Projections and catch advice"
_WITHOUT_RECRUITS = "Each replicate carries one kept trial forward. Its future production has no noise."
_WITH_RECRUITS = (
    "Each replicate carries one kept trial forward with its own random recruits. The scenarios share those "
    "random numbers, so their differences are not noise."
)


def _scenario(saved: xr.Dataset, name: str, scenario: xr.Dataset) -> list[Part]:
    drawn = ["ssb", "landings", *["discards"] * tables.has_discards(scenario), "f", "recruits"]
    by_year = [
        tables.advice(scenario),
        tables.stock(scenario),
        tables.catch(scenario),
        *tables.fleets(scenario),
    ]
    charts = [
        Chart(f"projection {name} {key}", figures.projection(saved, name, key))
        for key in drawn
        if key in saved and saved[f"{key}_median"].notnull().any()
    ]
    return [
        tables.rule_in_words(name, scenario),
        by_year[0],
        *tables.old_and_new_limits(scenario),
        *decision_parts(scenario, with_matrix=True),
        Folded(f"{name}: figures and tables by year", [*charts, *by_year[1:]]),
    ]


def projections(store: Store) -> Section | None:
    if not store.has_group(GROUP):
        return None
    if reason := why_left_out(store):
        return Section(_TITLE, [Caution(reason)])
    saved = store.group(GROUP)
    explanation = _WITH_RECRUITS if "recruits" in saved else _WITHOUT_RECRUITS
    parts: list[Part] = [*map(Caution, wrongly_saved(store)), f"{tables.introduction(saved)} {explanation}"]
    parts += [Caution(f"{note[0].upper()}{note[1:]}.") for note in projection_cautions(saved)]
    parts += [
        *side_by_side(saved),
        *(
            Chart(f"scenarios {name}", figures.scenarios(saved, name))
            for name in ("landings_median", "ssb_median", "probability_rebuilt")
            if saved[name].notnull().any()
        ),
    ]
    parts.append(tables.advice_terms(saved))
    for name, scenario in tables.each_scenario(saved):
        parts += _scenario(saved, name, scenario)
    return Section(_TITLE, parts)
