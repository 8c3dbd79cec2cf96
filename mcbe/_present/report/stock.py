"""The stock's history and its productivity."""

import pandas as pd

from mcbe._ensemble.store.read import Store
from mcbe._models.registry import kind_of
from mcbe._models.variables import f_basis, yearly_f
from mcbe._present.figures import curves
from mcbe._present.figures.series import time_series
from mcbe._present.parts import Chart, Section, Table
from mcbe._results.analysis.quantities import quantity, stock_measure, units_of
from mcbe._results.analysis.status import bands

_STATUS_WITH_AGES = "Status uses current F, which can be an average of the last few years."
_STATUS_WITHOUT_AGES = (
    "Biomass is that on 1 January. Status uses the last year's F, and the biomass after that year."
)


def history(store: Store) -> Section:
    kept, base = store.kept, store.base.dataset
    own = ["ssb", "biomass", "recruits"] if stock_measure(kept) == "spawners" else ["biomass"]
    names = ["ssb_status_by_year", "f_status_by_year", *own, yearly_f(kept)]
    tables = {
        name: bands(kept, name).assign(
            base=quantity(base, name).to_numpy(), units=units_of(quantity(base, name))
        )
        for name in names
    }
    return Section(
        "How the stock has changed",
        [
            "In each year, nine trials in ten lie within the band. "
            + (
                f"F is {f_basis(kept).replace('apical F', 'that of the most heavily fished age')}. {_STATUS_WITH_AGES}"
                if stock_measure(kept) == "spawners"
                else _STATUS_WITHOUT_AGES
            ),
            *(Chart(f"series {name}", time_series(kept, name, base)) for name in names),
            Table("time series", "", pd.concat(tables, names=["quantity"]), on_page=False),
        ],
    )


def productivity(store: Store) -> Section | None:
    kept, base = store.kept, store.base.dataset
    if not kind_of(kept).equilibria:
        return None
    captions = {
        "landings": "The landings that each F would sustain. The peak is MSY.",
        "spr": "The spawning output of a fish over its life, as a share of what it would be without fishing.",
    }
    if "discards" in base["fleet_kind"]:
        captions["discards"] = "The fish that would die after being released."
    charts = [
        Chart(f"equilibrium {name}", curves.equilibrium(kept, name, base), text)
        for name, text in captions.items()
    ]
    recruits = "Recruits are the young fish that join the stock. The benchmarks use the mean curve."
    return Section(
        "What the stock can produce",
        [
            "The benchmarks come from these curves. An equilibrium is where the stock would settle if F were held "
            "for many years, with today's mix of fleets.",
            *charts,
            Chart("spawner recruit", curves.spawner_recruit(base), recruits),
        ],
    )
