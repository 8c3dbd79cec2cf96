"""Sets a closed loop up from an ensemble, and refuses whatever it could not run before any work is done."""

import json
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NoReturn

import numpy as np

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.findings import suggestion
from mcbe._assessment.overlay import value_at
from mcbe._assessment.peel import SERIES_IN
from mcbe._assessment.schema.loop import ASSESSMENT, EVERY_ONE, Implementation, Procedure, Sampling
from mcbe._assessment.schema.projection import OFL
from mcbe._ensemble.run.thread_pool import ThreadPool
from mcbe._ensemble.store.read import Store
from mcbe._ensemble.store.trial import base_inputs
from mcbe._errors import InputError
from mcbe._models.fit import require_convergence
from mcbe._models.projector import UNCHANGED
from mcbe._models.protocol import Arrays
from mcbe._models.registry import kind_of, model_for
from mcbe._models.variants import for_one_fit, sensitivity_runs, variant
from mcbe._results.loop.analyst import Analyst, RealFit
from mcbe._results.loop.data_sources import WITHOUT_DATA, DataSources, for_later_fits, is_alike
from mcbe._results.loop.estimators import last_status
from mcbe._results.loop.job import LoopJob
from mcbe._results.loop.knowledge import Observed
from mcbe._results.loop.procedure import PlannedProcedure
from mcbe._results.loop.sampling import APPLIES_TO, FLEETS, INDICES, SeriesNames
from mcbe._results.loop.settings import LoopRequest, is_pooled
from mcbe._results.loop.truth import STATUS, CatchError, World
from mcbe._results.projection.course import Course
from mcbe._results.projection.replicates import Replicates
from mcbe._results.projection.risk import MultiplierTable, median, quantiles
from mcbe._results.projection.rules import AT_THE_LIMIT, Order, pstar_order, with_ramp
from mcbe._results.projection.schedule import solve_rule
from mcbe._results.projection.trials import ProjectedTrials
from mcbe._results.projection.words import changes_in_words, orders_in_words, rule_in_words

_PSTARS = np.linspace(0, 1, 201)


def _overlaid(general: Any, own: Any) -> Any:
    return general.model_copy(
        update={key: getattr(general, key) | getattr(own, key) for key in own.model_fields_set}
    )


def _real_fit(store: Store) -> RealFit:
    completed = kind_of(store.assessment).for_projection(store.assessment, store.base, False)
    trial = completed(store.base.dataset.expand_dims("trial"))
    return RealFit(for_later_fits(store.assessment), store.assessment.inputs, base_inputs(store), trial)


def _pooled_orders(course: Course, orders: list[Order]) -> list[Order]:
    """P* of the ensemble's own OFL, as the share of its median that it is in the rule's first year."""
    rule, first = course.plan.rule, len(course.interim)
    ofl = course.project([*course.interim, AT_THE_LIMIT], "landings")["landings"][first]
    shares = np.where(_PSTARS > 0, quantiles(ofl, _PSTARS) / median(ofl), 0)
    table, asked = MultiplierTable(tuple(_PSTARS), tuple(shares)), map(course.plan.asked, course.years)
    return [
        with_ramp(replace(pstar_order(rule, value, table), kind="landings", of=OFL), rule)
        if kind == "pstar"
        else order
        for order, (kind, value) in zip(orders, asked, strict=True)
    ]


def _real_data(assessment: CheckedAssessment, series: str) -> Observed:
    block = assessment.inputs.blocks[f"{series}.observed"]
    values = assessment.inputs.values[block.slots]
    assert block.years is not None
    is_known = ~np.isnan(values).all(axis=1)
    return Observed(tuple(block.years[is_known].tolist()), block.columns, values[is_known])


class Study:
    """An ensemble's kept trials, dealt to the replicates as a projection deals them, under a request's scenarios."""

    def __init__(self, store: Store, request: LoopRequest) -> None:
        self.store, self.request, settings = store, request, request.settings
        self.seed: int = next(
            seed
            for seed in (settings.seed, request.projection.get("seed"), store.origin.seed)
            if seed is not None
        )
        self.notes: dict[str, None] = {}
        """What the reader should know, each once."""
        truths = request.truths()
        count = max(
            [
                settings.replicates,
                *(each.tune.replicates for each in settings.procedures.values() if each.tune),
            ]
        )
        self._trials = ProjectedTrials(store, count, self.seed, any(plan.fleets for plan in truths.plans))
        self._recruitment = request.rule_of(next(iter(settings.procedures))).settings.recruitment
        self._analysts: dict[str, Analyst] = {}
        self._leading = self._trials.parts[0].store
        self._names = SeriesNames(self._leading.assessment)
        self._data = self._data_sources()
        if difference := self._trials.not_pooled.get("ssb"):
            self.notes[
                f"The structures measure the stock differently ({difference}), so the bias of its estimates means "
                "nothing. Status and landings are not affected."
            ] = None
        courses = {plan.name: Course(plan, truths, self._trials) for plan in truths.plans}
        self.worlds = {name: self._world(name, course) for name, course in courses.items()}
        self.changes = {
            name: "; ".join(self._changes_in_words(name, course)) for name, course in courses.items()
        }

    def _data_sources(self) -> DataSources | None:
        """What gives the data, if any procedure reads them and the models can."""
        settings, assessments = self.request.settings, [part.store.assessment for part in self._trials.parts]
        lacking = [each.settings.model for each in assessments if kind_of(each).updater is None]
        readers = [
            name
            for name, keys in settings.procedures.items()
            if keys.estimator == ASSESSMENT or keys.between == "index"
        ]
        if lacking and readers:
            message = f"the {lacking[0]} model can be the truth, but gives no data and cannot be refitted in the loop"
            self.request.refuse(f"procedures.{readers[0]}", f"{message}; {WITHOUT_DATA}")
        if lacking or not (readers or self.request.functions):
            return None
        revived = {name for each in (settings, *settings.scenarios.values()) for name in each.sampling.every}
        sources = DataSources(self._trials, self.request.years, revived)
        self.notes |= dict.fromkeys(sources.notes)
        return sources

    @cached_property
    def _of_trials(self) -> Arrays:
        """The dealt trials' status in their last year, and their targets, each from its own structure."""
        parts, targets = self._trials.parts, ("ssb_limit", "yield_limit")
        own = [
            last_status(part.dealt) | {name: part.dealt[name].values for name in targets} for part in parts
        ]
        order = np.argsort(np.concatenate([self._trials.places(part) for part in parts]))
        return {name: np.concatenate([each[name] for each in own])[order] for name in own[0]}

    def _own_keys(self, scenario: str) -> tuple[Sampling, Implementation]:
        settings = self.request.settings
        own = settings.scenarios[scenario]
        return _overlaid(settings.sampling, own.sampling), _overlaid(
            settings.implementation, own.implementation
        )

    def _refuse_in(self, scenario: str, key: str, message: str) -> NoReturn:
        is_own = value_at(self.request.document["scenarios"][scenario], key.split(".")) is not None
        self.request.refuse(f"scenarios.{scenario}.{key}" if is_own else key, message)

    def _world(self, name: str, course: Course) -> World:
        (sampling, implementation), base = self._own_keys(name), self._trials.base
        for key, table in sampling:
            self._names.check(
                table, APPLIES_TO.get(key, SERIES_IN), partial(self._refuse_in, name, f"sampling.{key}")
            )
        kinds = (
            base["fleet_kind"].to_series().to_dict()
            if "fleet_catch" in course.base.projector(0).quantities
            else {}
        )
        landing = [fleet for fleet, kind in kinds.items() if kind == "landings"]
        for key, table in implementation:
            for fleet in table.keys() - {EVERY_ONE, *landing}:
                fix = (
                    suggestion(fleet, landing)
                    if landing
                    else "this model has only their total, so give one number"
                )
                self._refuse_in(
                    name, f"implementation.{key}", f'there is no fleet of landings "{fleet}"; {fix}'
                )
        bias, cv = implementation.bias, implementation.cv
        is_by_fleet = len(landing) > 1 and bool(any(cv.values()) or bias.keys() - {EVERY_ONE})
        errors = tuple(
            CatchError(
                fleet, bias.get(fleet, bias.get(EVERY_ONE, 1.0)), cv.get(fleet, cv.get(EVERY_ONE, 0.0))
            )
            for fleet in (kinds if is_by_fleet else landing[:1] or [EVERY_ONE])
            if bias or cv
        )
        for projector in dict.fromkeys(course.future.projectors):
            self.notes |= dict.fromkeys(f"In the scenario {name}, {note}." for note in projector.notes)
        years, is_landings = self.request.years, tuple(kind == "landings" for kind in kinds.values())
        world = World(
            course.future,
            years,
            self.seed,
            self._trials.rows,
            {key: self._of_trials[key] for key in STATUS},
            errors=errors,
            is_landings=is_landings,
        )
        if self._data is None:
            return world
        sampled = (series.under(sampling, self._names, years) for series in self._data.series)
        return replace(world, observer=self._data.observer, series={each.name: each for each in sampled})

    def _changes_in_words(self, name: str, course: Course) -> list[str]:
        own = [
            f"{section}.{key}.{series}".rstrip(".") + f" = {value:g}"
            for section, keys in zip(("sampling", "implementation"), self._own_keys(name), strict=True)
            for key, table in keys
            for series, value in table.items()
        ]
        return [*changes_in_words(course), *own] or ["the future is as the assessment's last years"]

    def _variant(self, place: str, structure: str | dict[str, Any]) -> CheckedAssessment:
        own = self._leading.assessment
        declared = own.settings.diagnostics.sensitivities
        if isinstance(structure, str) and structure not in declared:
            fix = suggestion(structure, [*self.store.structures, *declared])
            self.request.refuse(place, f'there is no structure or sensitivity run "{structure}"; {fix}')
        try:
            if isinstance(structure, dict):
                return variant(for_one_fit(own), structure).assessment
            return sensitivity_runs(own, {structure: declared[structure]})[structure].assessment
        except InputError as error:
            self.request.refuse(place, str(error))

    def _other_fit(self, place: str, structure: str | dict[str, Any]) -> RealFit:
        """The real data's fit under another structure, which must read the truth's data as they are given."""
        stored, own = self.store.structures.get(str(structure)), self._leading.assessment
        other = stored.assessment if stored else self._variant(place, structure)
        if kind_of(other).updater is None or other.document["years"][1] != own.document["years"][1]:
            self.request.refuse(
                place, "must end in the assessment's last year, and be a model that can be extended"
            )
        for series in SeriesNames(other).wider:
            if (series in self._names.wider or series.startswith(FLEETS)) and not is_alike(
                series, own, other
            ):
                fix = "a structure can drop a series or fit it otherwise, but not add a fleet or change units or bins"
                self.request.refuse(place, f"the truth gives no data like its {series}; {fix}")
        if stored:
            return _real_fit(stored)
        require_convergence(fit := model_for(other).fit_base())
        return RealFit(for_later_fits(other), other.inputs, fit.inputs, fit.dataset.expand_dims("trial"))

    def _analyst(self, name: str, structure: str | dict[str, Any] | None) -> Analyst:
        if (key := json.dumps(structure)) not in self._analysts:
            real = (
                self._other_fit(f"procedures.{name}.structure", structure)
                if structure
                else _real_fit(self._leading)
            )
            self._analysts[key] = Analyst(real, self._recruitment)
        return self._analysts[key]

    def _index(self, name: str, keys: Procedure, analyst: Analyst | None) -> str:
        """The index that steers the catch, which must go on in every scenario."""
        known = [
            series.partition(".")[2]
            for series in self._names.wider
            if series.startswith(INDICES) and (analyst is None or analyst.reads(series))
        ]
        alive = [
            index
            for index in known
            if all(
                getattr(world.series.get(f"{INDICES}.{index}"), "years", ()) for world in self.worlds.values()
            )
        ]
        index, place = keys.index or (alive[0] if len(alive) == 1 else ""), f"procedures.{name}.index"
        if index not in known:
            fault = f'there is no index "{index}"' if index else "is missing"
            self.request.refuse(
                place, f"{fault}; {suggestion(index, known) if known else 'the assessment has none'}"
            )
        if index not in alive:
            fix = f"choose another, or let it go on with sampling.every.{INDICES}.{index} = 1"
            self.request.refuse(place, f"{index} has no new values in some scenario; {fix}")
        return f"{INDICES}.{index}"

    def _orders(self, request: LoopRequest, name: str) -> tuple[Course, list[Order], str]:
        """A rule as `mcbe project` solves it on the real ensemble, which is the only one that managers have."""
        projected, trials = request.rule_of(name), self._trials
        if (count := projected.settings.replicates) > 1:
            trials = ProjectedTrials(self.store, count, self.seed)
        course = Course(projected.plans[0], projected, trials)
        with Replicates(ThreadPool(1), trials.rows, self.seed) as course.replicates:
            schedule = solve_rule(course)
            orders = (
                _pooled_orders(course, schedule.orders) if is_pooled(course.plan.rule) else schedule.orders
            )
        self.notes |= dict.fromkeys(f"For the procedure {name}, {note}." for note in schedule.notes)
        return course, orders, ": ".join([*rule_in_words(course), orders_in_words(course, orders)])

    def procedure(self, request: LoopRequest, name: str) -> PlannedProcedure:
        """One procedure of this study's request, or of one that differs from it in a tuned key."""
        keys, function = request.settings.procedures[name], request.functions.get(name)
        self._names.check(keys.lags, APPLIES_TO["every"], partial(request.refuse, f"procedures.{name}.lags"))
        course, orders, rule = self._orders(request, name)
        kinds = {order.kind for order in orders[len(course.interim) :]} - {"f"}
        if len(kinds) > 1:
            request.refuse(
                f"procedures.{name}", f"advises in {' and in '.join(sorted(kinds))}; keep to one of them"
            )
        analyst = self._analyst(name, keys.structure) if keys.estimator == ASSESSMENT else None
        index = self._index(name, keys, analyst) if keys.between == "index" else None
        read = [
            series
            for series in self._names.wider
            if (analyst.reads(series) if analyst else series == index or (function and self._data))
        ]
        lag = max(keys.lag, 1)
        return PlannedProcedure(
            name,
            keys,
            request.years,
            course.plan.start,
            dict(zip(request.years, orders, strict=True)),
            min(kinds, default="landings"),
            course.base.max_f,
            rule,
            analyst,
            {
                series: lag if series.startswith(FLEETS) else int(self._names.value(keys.lags, series, lag))
                for series in read
            },
            {
                series: _real_data(analyst.real.assessment if analyst else self._leading.assessment, series)
                for series in read
            },
            index,
            function,
        )

    def job(self, procedures: list[PlannedProcedure], n_worlds: int | None = None) -> LoopJob:
        """The job of these procedures, in all the scenarios or in the first few."""
        return LoopJob(
            dict(list(self.worlds.items())[:n_worlds]),
            {procedure.name: procedure for procedure in procedures},
            self._trials.projector(False, self._recruitment, {}, UNCHANGED),
            {name: self._of_trials[name] for name in ("ssb_limit", "yield_limit")}
            | {"replicate_trial": self._trials.dealt["trial"].values},
        )
