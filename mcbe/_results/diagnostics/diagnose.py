"""Chooses an assessment's diagnostics, and sends their refits through Dask."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import xarray as xr
from pydantic import ValidationError
from threadpoolctl import threadpool_limits

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.findings import TOML_FILE, listed, suggestion
from mcbe._assessment.schema.diagnostics import DIAGNOSTICS, Diagnostics
from mcbe._assessment.validation import complaints
from mcbe._ensemble.run.compute import Compute, check_count, connect
from mcbe._ensemble.store.edit import check_editable, saving
from mcbe._ensemble.store.read import Store, StorePath
from mcbe._errors import InputError, Problem, described, warn
from mcbe._models.assessment import AnyAssessment, checked
from mcbe._models.base_fit import base_fit
from mcbe._models.fit import require_convergence
from mcbe._models.protocol import Refitter
from mcbe._models.registry import kind_of, model_for
from mcbe._models.variants import Variant, for_one_fit, sensitivity_runs
from mcbe._progress import stage
from mcbe._results.diagnostics import stored
from mcbe._results.diagnostics.catch_curves import catch_curves
from mcbe._results.diagnostics.cautions import cautions
from mcbe._results.diagnostics.coverage import coverage as run_coverage
from mcbe._results.diagnostics.datasets import ENDING, labelled
from mcbe._results.diagnostics.hindcast import hindcast as run_hindcast
from mcbe._results.diagnostics.jitter import jitter as run_jitter
from mcbe._results.diagnostics.profiles import default_profiles, profile_points
from mcbe._results.diagnostics.profiles import profiles as run_profiles
from mcbe._results.diagnostics.refits import RESULTS, SERIES, Refits, Study
from mcbe._results.diagnostics.residuals import composition_residuals, runs_tests
from mcbe._results.diagnostics.retrospective import retrospective as run_retrospective
from mcbe._results.diagnostics.self_test import self_test as run_self_test
from mcbe._results.diagnostics.sensitivities import sensitivities as run_sensitivities
from mcbe._results.diagnostics.spawner_recruit import FEWEST_YEARS
from mcbe._results.diagnostics.spawner_recruit import spawner_recruit as run_spawner_recruit

if TYPE_CHECKING:
    from distributed import Client

_PEELS, _RECRUITMENT_SERIES = 5, 1000
_SHORTEST_PEEL = 2
Step = Callable[[Refits], xr.Dataset]


def diagnose(
    assessment: AnyAssessment,
    *,
    sensitivities: bool | Sequence[str] | Mapping[str, Mapping[str, Any]] | None = None,
    retrospective: int | None = None,
    profiles: Sequence[str | Mapping[str, Any]] | None = None,
    jitter: int | None = None,
    residuals: bool | None = None,
    self_test: int | None = None,
    spawner_recruit: int | None = None,
    hindcast: int | None = None,
    coverage: int | None = None,
    coverage_trials: int | None = None,
    coverage_methods: Sequence[str] | None = None,
    seed: int | None = None,
    store: StorePath | None = None,
    workers: int | None = None,
    processes: int | None = None,
    client: "Client | None" = None,
    scheduler: str | os.PathLike[str] | None = None,
    cluster: str | os.PathLike[str] | None = None,
    dashboard: bool = False,
    progress: bool = True,
) -> xr.DataTree:
    """Test the assessment by refitting it, and by its residuals.

    The arguments that ask for something choose what runs. If none does, all that the assessment declares or
    its model allows runs, save any that is given as 0 or False. A refit that fails is kept with its reason,
    and warned of.

    Parameters
    ----------
    assessment
        An Assessment, or anything that `mcbe.load` takes.
    sensitivities
        True for the runs that the assessment declares, a list of their names, or edits by name.
    retrospective
        How many of the last years to remove, one after another.
    profiles
        The parameters or fixed numbers to profile.
    jitter
        How many fits to make from scattered starting values.
    residuals
        Whether to make runs tests, one-step-ahead residuals and catch curves.
    self_test
        How many data sets to simulate from the base fit and refit.
    spawner_recruit
        How many times to bootstrap the spawner-recruit curve.
    hindcast
        How many peels are to predict the next year's indices.
    coverage
        How many true stocks to simulate, to see how often the ensemble's intervals hold the truth. It is slow,
        so by default there are none.
    coverage_trials, coverage_methods
        The size of each stock's bootstraps, by default 200; and the methods to test, by default all three.
    seed
        By default the ensemble's.
    store
        This assessment's ensemble, in which the results are then saved for its report.
    workers, processes, client, scheduler, cluster, dashboard
        Where to compute, as for `mcbe.run`.
    progress
        Whether to show progress on standard error.

    Returns
    -------
    xarray.DataTree
        A child for each diagnostic, and one for the `base` fit.

    Examples
    --------
    >>> found = mcbe.diagnose("tilefish", sensitivities={"low steepness": {"recruitment.steepness": 0.6}})
    >>> float(found["sensitivities"]["steepness"][0])
    0.6
    """
    compute, assessment = (
        Compute(workers, processes, client, scheduler, cluster, dashboard),
        checked(assessment),
    )
    check_count("seed", seed, 0, 2**63 - 1)
    given = (
        _runs(assessment, sensitivities),
        retrospective,
        profiles,
        jitter,
        residuals,
        self_test,
        spawner_recruit,
        hindcast,
        coverage,
    )
    details = {"coverage_trials": coverage_trials, "coverage_methods": coverage_methods}
    wanted = _wanted(assessment, dict(zip(DIAGNOSTICS, given, strict=True)) | details)
    if not wanted.coverage and any(detail is not None for detail in details.values()):
        raise InputError(
            "trials and methods belong to a test of coverage, so ask for one too (--coverage 100)"
        )
    runs = sensitivity_runs(assessment, wanted.sensitivities)
    if store is not None:
        stored.check_belongs(Store(store), assessment)
        check_editable(store, "leave out --store")

    single = for_one_fit(assessment)
    model = model_for(single)
    with threadpool_limits(1), stage("Fitting the base run", progress):
        base = base_fit(model)
    require_convergence(base)
    study = Study(
        single, cast(Refitter, model), base, assessment.settings.ensemble.seed if seed is None else int(seed)
    )
    steps = _steps(study, wanted, runs, assessment)
    children: dict[str, xr.Dataset | None] = {"base": _summary(study)}
    if steps:
        with connect(compute, progress=progress) as pool:
            children |= _run_steps(
                steps, Refits(study, pool, model.warm_up, progress), bool(wanted.residuals)
            )
    if wanted.residuals:
        children["runs_tests"], children["catch_curves"] = (
            runs_tests(base.dataset),
            catch_curves(base.dataset),
        )
        children["composition_residuals"] = composition_residuals(base.dataset, study.seed)

    result = xr.DataTree.from_dict(
        {name: children[name] for name in stored.NAMES if children.get(name) is not None}
    )
    warn(*cautions(result))
    if store is not None:
        with saving("diagnostics"):
            stored.save(result, store, assessment)
    return result


def _run_steps(steps: dict[str, Step], refits: Refits, more_follow: bool) -> dict[str, xr.Dataset]:
    """The result of each step. One that fails is left out with a warning, unless nothing else would be left."""
    results, errors = {}, {}
    for name, step in steps.items():
        try:
            results[name] = step(refits)
        except Exception as error:
            errors[name] = error
    if not (results or more_follow):
        raise next(iter(errors.values()))
    warn(
        *(
            f"The diagnostic {name} failed, and is left out: {described(error)}"
            for name, error in errors.items()
        )
    )
    return results


def _runs(assessment: CheckedAssessment, given: Any) -> Any:
    """The sensitivity runs as the TOML would give them."""
    declared = assessment.settings.diagnostics.sensitivities
    if not isinstance(given, bool | Sequence):
        return given
    if given is True and not declared:
        message = "there are no sensitivity runs; add one, as in low_m = { natural_mortality.m = 0.08 }"
        raise InputError(Problem(TOML_FILE, "diagnostics.sensitivities", message))
    if isinstance(given, bool):
        return declared if given else {}
    names = [given] if isinstance(given, str) else given
    for name in [name for name in names if name not in declared]:
        raise InputError(f'there is no sensitivity run "{name}"; {suggestion(str(name), declared)}')
    return {name: declared[name] for name in names}


def _as_in_toml(key: str, value: Any) -> Any:
    if key in ("profiles", "coverage_methods") and isinstance(value, str | Mapping):
        return [value]
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    return DIAGNOSTICS.get(key, value) if value is False else value


def _wanted(assessment: CheckedAssessment, keywords: dict[str, Any]) -> Diagnostics:
    given = {key: _as_in_toml(key, value) for key, value in keywords.items() if value is not None}
    chooses = any(given.get(key) for key in DIAGNOSTICS)
    document = assessment.document.get("diagnostics", {}) | (DIAGNOSTICS if chooses else {}) | given
    declared = kind_of(assessment).diagnostics
    for key in [key for key in DIAGNOSTICS if key not in declared]:
        if document.get(key):
            message = f"the {assessment.settings.model} model has no such diagnostic; it has {listed(sorted(declared))}"
            raise InputError(Problem("", key, message))
        document[key] = DIAGNOSTICS[key]
    try:
        return Diagnostics.model_validate(document)
    except ValidationError as error:
        raise InputError(
            *(Problem("", *complaint) for complaint in complaints(error, document).items())
        ) from None


def _steps(
    study: Study, wanted: Diagnostics, runs: dict[str, Variant], whole: CheckedAssessment
) -> dict[str, Step]:
    """The diagnostics to run, by name.

    What a default asks for is cut to what the fit allows. What the user asks for is refused if it does not.
    """
    most_peels = study.base.dataset.sizes["year"] - _SHORTEST_PEEL

    def peels_for(key: str) -> int:
        check_count(key, count := getattr(wanted, key), 0, most_peels)
        return min(_PEELS, most_peels) if count is None else count

    peels, hindcasts = peels_for("retrospective"), peels_for("hindcast")
    bootstrap = kind_of(study.assessment).spawner_recruit
    curve: Any = bootstrap and bootstrap(study.assessment, study.base)
    has_curve = bool(curve) and curve.years >= FEWEST_YEARS
    if wanted.spawner_recruit and not has_curve:
        raise InputError(
            f"the spawner-recruit bootstrap needs at least {FEWEST_YEARS} estimated recruitment deviations, "
            "which this fit does not have; leave it out"
        )
    series = _RECRUITMENT_SERIES * has_curve if wanted.spawner_recruit is None else wanted.spawner_recruit
    points = profile_points(study, default_profiles(study) if wanted.profiles is None else wanted.profiles)
    steps: dict[str, tuple[Any, Step]] = {
        "sensitivities": (runs, partial(run_sensitivities, runs=runs)),
        "retrospective": (peels, partial(run_retrospective, peels=peels)),
        "profiles": (points, partial(run_profiles, points=points)),
        "jitter": (wanted.jitter, partial(run_jitter, count=wanted.jitter, size=wanted.jitter_size)),
        "self_test": (wanted.self_test, partial(run_self_test, count=wanted.self_test)),
        "spawner_recruit": (series, partial(run_spawner_recruit, curve=curve, count=series)),
        "hindcast": (hindcasts, partial(run_hindcast, peels=hindcasts)),
        "coverage": (wanted.coverage, partial(run_coverage, assessment=whole, wanted=wanted)),
    }
    return {name: step for name, (amount, step) in steps.items() if amount}


def _summary(study: Study) -> xr.Dataset:
    """The base fit's results, with which the refits are compared."""
    data = study.base.dataset.assign(converged=study.base.converged, notes="\n".join(study.base.warnings))
    names: tuple[str, ...] = (*ENDING, "notes", *RESULTS, "sigma_r", "autocorrelation", *SERIES, "year")
    names += ("parameter", "parameters", "lower_bound", "upper_bound")
    variables = {name: (data[name].dims, data[name].values) for name in names if name in data}
    variables["n_parameters"] = ((), np.array(study.base.n_parameters))
    return labelled(data, variables, {}).assign_attrs(data.attrs)
