"""Weighs a combined store's structures by each scheme, and shows what each would advise."""

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from mcbe._ensemble.run.compute import Compute, check_count, connect
from mcbe._ensemble.store.edit import check_editable, editing, saving
from mcbe._ensemble.store.read import StorePath
from mcbe._errors import InputError, Problem, warn
from mcbe._present.decisions import advice_by_scheme
from mcbe._present.parts import Part, Table
from mcbe._present.render.json import rows_by_label
from mcbe._present.render.terminal import as_text
from mcbe._present.structures import weight_parts
from mcbe._results.analysis.limits import open_store
from mcbe._results.cautions import repeat_cautions
from mcbe._results.projection.cautions import projection_cautions
from mcbe._results.projection.project import project_store, request_for
from mcbe._results.structures.schemes import GROUP, Schemes, schemes_of
from mcbe._results.structures.skill import skill_of
from mcbe._results.structures.status import status_by_weights
from mcbe._wording import format_number

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True, repr=False, eq=False)
class Weighing:
    """A combined store's structures under each scheme of weights, as `mcbe.weigh` returns it."""

    schemes: Schemes
    status: pd.DataFrame
    """By scheme: the two probabilities and the two medians, each with its error."""
    advice: pd.DataFrame
    """By scheme: the first year's `ofl_landings` and `abc_landings`. It has no rows if there is no projection."""

    @property
    def weights(self) -> pd.DataFrame:
        """A row for each structure, and a column for each scheme that can weigh them."""
        return pd.DataFrame(self.schemes.weights).rename_axis("structure")

    def to_dict(self) -> dict[str, Any]:
        results = rows_by_label(self.status.join(self.advice))
        return {
            scheme: {"weights": self.schemes.weights.get(scheme), "note": note, **results.get(scheme, {})}
            for scheme, note in self.schemes.notes.items()
        }

    def _advice_parts(self) -> list[Part]:
        if not len(self.advice):
            return []
        year, units = self.advice[["year", "units"]].iloc[0]
        shown = self.advice[["ofl_landings", "abc_landings"]].dropna(axis=1, how="all").map(format_number)
        shown = shown.rename(columns={"ofl_landings": "OFL", "abc_landings": "ABC"})
        return [
            Table(
                "advice by weights", f"Landings for {year} under each scheme, in {units}.", self.advice, shown
            )
        ]

    def __repr__(self) -> str:
        choice = "The store keeps its given weights. `mcbe combine STORE -o STORE --weights SCHEME` applies others."
        return as_text([*weight_parts(self.schemes, self.status), *self._advice_parts(), choice])


def weigh(
    store: StorePath,
    *,
    peels: int = 5,
    pstar: float | None = None,
    save: bool = True,
    client: "Client | None" = None,
    workers: int | None = None,
    processes: int | None = None,
    scheduler: str | os.PathLike[str] | None = None,
    cluster: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> Weighing:
    """Weigh a combined store's structures by diagnostics, by prediction and by AIC, beside the given weights.

    The store keeps its weights; `mcbe.combine` applies others.

    Parameters
    ----------
    store
        The path of a combined store.
    peels
        How many of the last years each structure's retrospective fits and hindcasts leave out.
    pstar
        The accepted chance of overfishing for the ABC. By default the advice follows the store's [projection].
    save
        Keeps the tests and predictions in the store, for `mcbe.combine`, later projections and the report.
    workers, processes, client, scheduler, cluster
        Where to compute, as for `mcbe.run`.
    progress
        Whether to show progress on standard error.

    Returns
    -------
    Weighing
        Print it, or read its data frames: `weights` by structure and scheme, and `status` and `advice` by scheme.

    Examples
    --------
    >>> models = {"base": {}, "depleted": {"production.b1_over_k": 0.6}}
    >>> stock = mcbe.load("amberjack").replace({"ensemble.structures": models})
    >>> trials = mcbe.run(stock, "starts.zarr", trials=20)
    >>> mcbe.weigh("starts.zarr", peels=2).weights["equal"].to_dict()
    {'base': 0.5, 'depleted': 0.5}
    """
    compute, opened = Compute(workers, processes, client, scheduler, cluster), open_store(store)
    check_count("peels", peels, 1)
    if len(opened.structures) < 2:
        message = (
            "has only one structure; list some in [ensemble.structures], or join stores with `mcbe combine`"
        )
        raise InputError(Problem(str(opened.path), "", message))
    request = request_for(opened, None, {"scenarios": None if pstar is None else {"abc": {"pstar": pstar}}})
    with_pstar = [plan for plan in request.plans if plan.rule.pstar]
    request = replace(request, plans=(with_pstar or request.plans)[:1])
    if save:
        check_editable(store, "add --no-save (save=False)")
    with connect(compute, progress=progress) as pool:
        skill = skill_of(
            {name: own.assessment for name, own in opened.structures.items()}, peels, pool, progress
        )
        schemes = schemes_of(opened, skill)
        try:
            projections = project_store(opened, request, replace(compute, connected=pool), progress, schemes)
            advice = advice_by_scheme(projections, schemes)
            warn(*projection_cautions(projections))
        except InputError as error:
            advice = pd.DataFrame()
            warn(f"There is no catch advice: {error}")
    status = status_by_weights(opened, schemes.weights)
    repeat_cautions(opened)
    if save:
        with saving("tests"), editing(store) as editor:
            editor.replace_group(GROUP, skill)
    return Weighing(schemes, status, advice)
