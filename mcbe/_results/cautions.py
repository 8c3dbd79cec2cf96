"""The one list of cautions that goes with a store, which every later command and file repeats.

A stage raises a caution by keeping it with its result: a base fit in `ModelFit.warnings`, and a saved group in its
own variables. `STAGES` says how to read each stage's. Those about the trials are worked out from the trials, so they
stay true when a store is extended, filtered again or read against another limit.
"""

from collections.abc import Callable, Collection, Iterable, Iterator

from mcbe._ensemble.store.read import Store
from mcbe._ensemble.trials.spread import narrow_bootstrap
from mcbe._errors import InputError, warn
from mcbe._models.registry import kind_of
from mcbe._results.analysis.chain_summary import Chains
from mcbe._results.analysis.filtering import filter_effects
from mcbe._results.analysis.trial_cautions import trial_cautions, unfinished
from mcbe._results.diagnostics.cautions import saved_diagnostics_cautions
from mcbe._results.projection.cautions import saved_projection_cautions
from mcbe._results.structures.cautions import pooling_cautions
from mcbe._wording import by_owner


def _of_recruits(store: Store) -> Iterator[str]:
    """What the run could not say of its recruits, as it was under another limit or by an older version."""
    kind = kind_of(store.base.dataset)
    yield from (text for text in kind.recruit_cautions(store.base.dataset) if text not in store.base.warnings)
    if store.versions.get("mcbe", "").startswith("0.1."):
        yield from kind.outdated_trials(store.assessment, store.kept)


def _each(cautions: Callable[[Store], Iterable[str]]) -> Callable[[Store], Iterable[str]]:
    """A stage that each structure of a combined store goes through by itself."""
    return lambda store: by_owner({name: cautions(own) for name, own in store.pooled.items()})


STAGES: dict[str, Callable[[Store], Iterable[str]]] = {
    "progress": unfinished,
    "structures": pooling_cautions,
    "trials": _each(trial_cautions),
    "filters": lambda store: filter_effects(store).cautions,
    "chains": _each(lambda store: chains.warnings() if (chains := Chains.of(store)) else ()),
    "bootstrap": _each(lambda store: narrow_bootstrap(store.base)),
    "base fit": _each(lambda store: store.base_warnings),
    "recruits": _each(_of_recruits),
}
"""The stages of a run, in reading order."""
SAVED: dict[str, Callable[[Store], Iterable[str]]] = {
    "diagnostics": saved_diagnostics_cautions,
    "projections": saved_projection_cautions,
}
"""The later work that may be saved in a store. Where its files are damaged, that is its caution."""


def _of_stage(store: Store, stage: str) -> tuple[str, ...]:
    if stage in STAGES:
        return tuple(STAGES[stage](store))
    try:
        return tuple(SAVED[stage](store))
    except InputError as error:
        return (f"The saved {stage} cannot be read: {error}",)


def cautions_by_stage(store: Store, without: Collection[str] = ()) -> list[tuple[str, str]]:
    """Each caution of a store after the stage that raised it. A command leaves out a stage that it does anew."""
    return [
        (stage, text) for stage in STAGES | SAVED if stage not in without for text in _of_stage(store, stage)
    ]


def cautions_of(store: Store, without: Collection[str] = ()) -> list[str]:
    """The cautions of a store, for a file that is to hold them."""
    return [text for _, text in cautions_by_stage(store, without)]


def repeat_cautions(store: Store, without: Collection[str] = (), label: str = "") -> None:
    """Warns of each caution of a store. That it is unfinished was said when it was opened."""
    warn(*(f"{label}{text}" for text in cautions_of(store, [*without, "progress"])))
