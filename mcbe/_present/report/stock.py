"""The stock's history and its productivity."""

from mcbe._ensemble.store.read import Store
from mcbe._models.registry import kind_of
from mcbe._models.variables import f_basis
from mcbe._present import grids
from mcbe._present.exports.tidy import series_names
from mcbe._present.figures import curves, general
from mcbe._present.figures.series import time_series
from mcbe._present.figures.status import phase_path
from mcbe._present.parts import Chart, Section
from mcbe._results.analysis import base_run
from mcbe._results.analysis.quantities import label_of, stock_measure

_PATH = "Each year's F and stock against today's limits. The lower right is within both."
_STATUS_WITH_AGES = "Status uses current F, which can be an average of the last few years."
_STATUS_WITHOUT_AGES = (
    "Biomass is that on 1 January. Status uses the last year's F, and the biomass after that year."
)


def history(store: Store) -> Section:
    kept, base = store.kept, store.base.dataset
    return Section(
        "How the stock has changed",
        [
            "In each year, nine trials in ten lie within the band. "
            + (
                f"F is {f_basis(kept).replace('apical F', 'that of the most heavily fished age')}. {_STATUS_WITH_AGES}"
                if stock_measure(kept) == "spawners"
                else _STATUS_WITHOUT_AGES
            ),
            *(
                Chart(
                    f"series {name}", time_series(kept, name, base), title=f"{label_of(kept, name)}, by year"
                )
                for name in series_names(kept)
            ),
            *(
                [Chart("phase path", phase_path(base), _PATH)]
                if base["msst"] > 0 and base["f_limit"] > 0
                else []
            ),
            grids.side_by_side(
                "status by year", "The base fit's status by year", base_run.status_by_year(base)
            ),
        ],
    )


def productivity(store: Store) -> Section | None:
    kept, base = store.kept, store.base.dataset
    if not kind_of(kept).equilibria:
        return None
    captions = {
        "landings": "The landings that each F would sustain. The peak is MSY.",
        "ssb": "The spawners that each F would leave.",
        "yield_per_recruit": "The landings from one young fish over its life.",
        "spr": "The spawning output of a fish over its life, as a share of what it would be without fishing.",
    }
    if "discards" in base["fleet_kind"]:
        captions["discards"] = "The fish that would die after being released."
    charts = [
        Chart(f"equilibrium {name}", curves.equilibrium(kept, name, base), text)
        for name, text in captions.items()
    ]
    residuals = []
    if (schedules := base_run.schedules_of(store)) and len(
        by_year := base_run.recruitment_residuals(base, schedules)
    ):
        figure = general.stems("Recruitment's residuals", "Recruits over the curve's (log)", by_year)
        residuals = [
            Chart("recruitment residuals", figure, "Above 0, a year had more recruits than the median curve.")
        ]
    recruits = "Recruits are the young fish that join the stock. The benchmarks use the mean curve."
    return Section(
        "What the stock can produce",
        [
            "The benchmarks come from these curves. An equilibrium is where the stock would settle if F were held "
            "for many years, with today's mix of fleets.",
            *charts,
            Chart("spawner recruit", curves.spawner_recruit(base), recruits),
            *residuals,
        ],
    )
