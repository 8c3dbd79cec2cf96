"""The steps that make one model's ensemble ready to be run into a store, and that finish it."""

from pathlib import Path

from mcbe._ensemble.run.ensemble import Ensemble
from mcbe._ensemble.run.resume import check_same_origin, origin_of
from mcbe._ensemble.store import projections
from mcbe._ensemble.store.blueprint import Blueprint, ensemble_blueprint
from mcbe._ensemble.store.edit import Editor
from mcbe._ensemble.store.filters import check_hessian
from mcbe._ensemble.store.read import Store
from mcbe._ensemble.trials.fitter import Fitter
from mcbe._ensemble.trials.pilot import with_pilot
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._ensemble.trials.spread import with_spreads
from mcbe._errors import warn
from mcbe._models.base_fit import base_fit
from mcbe._models.fit import ModelFit, require_convergence
from mcbe._models.protocol import Model


class EnsembleRun:
    """One model's run, which may go on from an `old` store. Making it refuses a store of another origin."""

    def __init__(self, model: Model, seed: int | None, old: Store | None) -> None:
        self._model, self._old, self._settings = model, old, model.assessment.settings.ensemble
        self._origin = origin_of(model, self._settings.seed if seed is None else int(seed))
        if old:
            check_same_origin(old, model.assessment, self._origin)
            check_hessian(self._settings.filters, old.with_hessian)

    def converged_base(self) -> ModelFit:
        if self._old:
            return self._old.base
        require_convergence(base := base_fit(self._model))
        return base

    def job(self, base: ModelFit, threads: int) -> tuple[Ensemble, Blueprint | None]:
        """The job that fits the trials. For a new store, pilot trials are fitted first, and its blueprint comes too."""
        model, old, seed = self._model, self._old, self._origin.seed
        if not old:
            base = with_pilot(model, with_spreads(model, base), threads)
        with_hessian = old.with_hessian if old else self._settings.filters.positive_definite_hessian
        ensemble = Ensemble(Sampler(model, base, seed), Fitter(model, base, seed, with_hessian))
        return ensemble, None if old else ensemble_blueprint(
            model, base, ensemble.sampler.layout, self._origin
        )

    def finish(self, path: Path) -> None:
        """Gives the store the assessment's filters and [projection] as they now are. It needs the lock."""
        if self._old:
            projections.update_settings(path, self._model.assessment)
        Editor(path).apply_filters(self._settings.filters)


def warn_of_stale_projections(store: Store) -> None:
    if projections.are_stale(store):
        warn(projections.STALE)
