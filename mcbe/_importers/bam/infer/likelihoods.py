"""The form, weights and ε of each likelihood term, and the multipliers by which the terms give the total."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations, product

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaln

from mcbe._formats.bam.parameters import Parameter, unlisted
from mcbe._formats.bam.report import TOTALS, Report
from mcbe._formats.dat import half_unit
from mcbe._formats.names import find, likeliest_first, words
from mcbe._formats.numbers import MATCH, Array, Mask, digits_needed, rounded
from mcbe._importers.bam.draft import Draft
from mcbe._importers.bam.infer.compositions import Composition
from mcbe._importers.bam.infer.fleets import Fleet
from mcbe._importers.bam.infer.indices import Index
from mcbe._importers.bam.infer.series import Series

_EPSILONS = (1e-5, 1e-4, 0.0, 1e-3, 1e-6)
"""The documented one comes first."""
_AGREEMENT = 1e-3
_STAND_IN_CV = 0.2
_LOG_WEIGHT = 8.0
_TYPED_DIGITS = 4


@dataclass(frozen=True, eq=False)
class Option:
    """One way to compute a term, with its value under each ε."""

    values: Array
    weight: float = 1.0
    cv: Array | None = None
    likelihood: str = ""
    log_theta: Parameter | None = None
    multiplier: float = 1.0
    """One that the values hold already, as in older templates."""
    cv_is_sd: bool = False
    """Older templates take the CV as the standard deviation of the logarithm."""


def infer_likelihoods(
    draft: Draft, fleets: list[Fleet], indices: list[Index], samples: list[Composition]
) -> None:
    series = {f"fleets.{fleet.name}": fleet.series for fleet in fleets}
    series |= {f"indices.{index.name}": index.series for index in indices}
    options = {key: (item.stem, _lognormal_options(draft, key, item)) for key, item in series.items()}
    chosen = _choose(draft, options, "lognormal_epsilon")
    for fleet in fleets:
        file = f"{draft.get(f'fleets.{fleet.name}.kind')}.csv"
        _add_rows(
            draft,
            file,
            {"fleet": fleet.name},
            fleet.series.extent | (fleet.recorded == 0),
            fleet.recorded,
            chosen[f"fleets.{fleet.name}"],
        )
    for index in indices:
        option = chosen[f"indices.{index.name}"]
        _add_rows(
            draft, "indices.csv", {"index": index.name}, index.series.has_data, index.series.observed, option
        )
    options = {f"compositions.{s.name}": (s.stem, _composition_options(draft, s)) for s in samples}
    for key, option in _choose(draft, options, "composition_epsilon").items():
        draft.set(f"{key}.likelihood", option.likelihood)
        if option.log_theta:
            draft.set_parameter(f"{key}.log_theta", option.log_theta)


def _add_rows(
    draft: Draft, file: str, name: dict[str, str], used: Mask, observed: Array, option: Option
) -> None:
    assert option.cv is not None
    cv = np.sqrt(np.expm1(option.cv**2)) if option.cv_is_sd else option.cv
    cells = {"year": draft.report.years, "observed": observed, "cv": cv, "bootstrap_cv": option.cv}
    draft.add_rows(file, name | {column: values[used] for column, values in cells.items()})


def _lognormal_options(draft: Draft, key: str, series: Series) -> list[Option]:
    """The ways to compute a series' term.

    The .rdat's CV may or may not have been divided by the series' weight, which may instead multiply the term.
    """
    report, years, epsilon = draft.report, series.has_data, np.array(_EPSILONS)[:, None]
    weight = report.listed(f"w.{series.stem}", f"w.I.{series.label}", f"w.{series.stem[0]}", default=1.0)
    squares = np.log((series.predicted[years] + epsilon) / (series.observed[years] + epsilon)) ** 2 / 2
    if not (series.cv[years] > 0).all():
        return [_without_cv(draft, key, series, float(squares[0].sum()), weight)]
    return _with_any_weight(
        draft, key, series.stem, weight, partial(_weighted_series, report, series, squares)
    )


def _weighted_series(report: Report, series: Series, squares: Array, weight: float) -> Iterator[Option]:
    years, unweighted = series.has_data, report.yearly(f"cv.unwgted.{series.stem}")
    pairs = [] if unweighted is None else [(report.dat.sharpen(unweighted), weight)]
    for cv, divisor in [*pairs, (series.cv, weight), (series.cv, 1.0)]:
        if divisor > 0:
            yield Option((squares / np.log1p((cv[years] / divisor) ** 2)).sum(axis=1), divisor, cv)
    for multiplier, is_sd in product(dict.fromkeys((1.0, weight or 1.0)), (False, True)):
        variance = series.cv[years] ** 2 if is_sd else np.log1p(series.cv[years] ** 2)
        yield Option(
            multiplier * (squares / variance).sum(axis=1),
            1.0,
            series.cv,
            multiplier=multiplier,
            cv_is_sd=is_sd,
        )


def _with_any_weight(
    draft: Draft, key: str, stem: str, listed: float, weighted: Callable[[float], Iterable[Option]]
) -> list[Option]:
    """The options at the listed weight; and if none gives BAM's term, at a round weight that does."""
    options, term = list(weighted(listed)), draft.report.listed(f"lk.{stem}", default=0.0)
    if not term or any(_gaps(option.values, term).min() < _AGREEMENT for option in options):
        return options
    for place, column in product(range(len(list(weighted(2.0)))), range(len(_EPSILONS))):

        def excess(log_weight: float, place: int = place, column: int = column) -> float:
            return float(list(weighted(1.000001 * math.exp(log_weight)))[place].values[column] - term)

        if not excess(-_LOG_WEIGHT) * excess(_LOG_WEIGHT) < 0:
            continue
        root = 1.000001 * math.exp(brentq(excess, -_LOG_WEIGHT, _LOG_WEIGHT, xtol=1e-8))
        for weight in (rounded(root, digits) for digits in range(1, _TYPED_DIGITS + 1)):
            if matching := [
                o for o in weighted(weight) if _gaps(o.values, term).min() < MATCH * min(abs(term), 5)
            ]:
                draft.assume(key, "the .rdat lists no weight that gives its term, but this round one does")
                return options + matching
    return options


def _without_cv(draft: Draft, key: str, series: Series, squares: float, weight: float) -> Option:
    """One CV for all years that gives BAM's term. If it is a round number, it is probably the very one."""
    draft.without_cvs.add(key)
    term = draft.report.listed(f"lk.{series.stem}")
    cv = float(np.sqrt(np.expm1(squares / term))) if term > 0 else math.nan
    typed = next((w for w in (weight, 1.0) if 0 < cv * w < 3 and digits_needed(cv * w, 2e-4) <= 2), None)
    if typed:
        draft.assume(f"{key}.cv", "the .rdat lists no CVs; one round CV for all years gives BAM's term")
    else:
        message = "the .rdat lists no CVs, so one that gives BAM's term stands in; give a list of them"
        draft.doubt(f"{key}.cv", message, "terms")
    cv = rounded(cv * typed, 2) if typed else rounded(cv, 7) if 0 < cv < 3 else _STAND_IN_CV
    values = np.full(len(_EPSILONS), term if term > 0 else squares / math.log1p(cv * cv))
    return Option(values, typed or 1.0, np.full(len(series.cv), cv))


def _composition_options(draft: Draft, sample: Composition) -> list[Option]:
    report, fitted = draft.report, sample.n > 0
    cells = sample.proportions.observed[fitted], sample.proportions.predicted[fitted], sample.n[fitted, None]
    options = list(_dirichlet_options(report, _thetas(draft, sample), *cells))
    term, kind = report.listed(f"lk.{sample.stem}"), words(sample.stem)[0]
    weight = report.listed(f"w.{sample.stem}", f"w.{kind}", default=1.0) or 1.0
    if any(_gaps(option.values, term).min() < _AGREEMENT for option in options):
        return [*options, *_weighted_compositions(*cells, weight)]
    weighted = partial(_weighted_compositions, *cells)
    return options + _with_any_weight(draft, f"compositions.{sample.name}", sample.stem, weight, weighted)


def _thetas(draft: Draft, sample: Composition) -> list[Parameter]:
    """The parameters that may be its log θ. One that is not listed shows in the effective sample sizes."""
    report = draft.report
    names = [key for key in report.parameters if key not in draft.owners]
    names = likeliest_first([key for key in names if "dm" in words(key)] or names, f"log.dm.{sample.stem}")
    candidates = [report.parameters[name] for name in names]
    if (effective := report.yearly(f"{sample.stem}.neff")) is not None:
        row = int(np.argmax(sample.n))
        size = effective[sample.proportions.years[row] - report.years[0]]
        value = float(np.log((size - 1) / (sample.n[row] - size)))
        candidates += [unlisted(f"log.theta.{sample.stem}", value, True)] if math.isfinite(value) else []
    return candidates


def _dirichlet_options(
    report: Report, thetas: list[Parameter], o: Array, p: Array, n: Array
) -> Iterator[Option]:
    epsilon = np.array(_EPSILONS)[:, None, None]
    for theta in thetas:
        beta = n * np.exp(theta.value)
        cells = np.where(o > 0, gammaln(beta * p + epsilon) - gammaln(n * o + beta * p + epsilon), 0)
        values = (gammaln(n + beta) - gammaln(beta)).sum() + cells.sum(axis=(1, 2))
        if "dm" in words(theta.name) or any(
            _gaps(values, term).min() < _AGREEMENT for term in report.like.values()
        ):
            yield Option(values, likelihood="dirichlet_multinomial", log_theta=theta)


def _weighted_compositions(o: Array, p: Array, n: Array, listed: float) -> Iterator[Option]:
    epsilon, spread = np.array(_EPSILONS)[:, None, None], o * (1 - o) + 0.1 / o.shape[1]
    for weight in dict.fromkeys([listed, 1.0]):
        cells = np.log(spread) / 2 - np.log(epsilon + np.exp(-((o - p) ** 2) * n * weight / (2 * spread)))
        yield Option(cells.sum(axis=(1, 2)), weight, likelihood="robust_multinomial")
        cells = np.where(
            o + epsilon > 0, -weight * n * (o + epsilon) * np.log((p + epsilon) / (o + epsilon)), 0
        )
        yield Option(cells.sum(axis=(1, 2)), weight, likelihood="multinomial")


def _gaps(values: Array, listed: float) -> Array:
    """How far the values lie outside what prints as `listed`."""
    return np.nan_to_num(np.maximum(np.abs(values - listed) - half_unit(listed), 0), nan=1e9, posinf=1e9)


def _choose(draft: Draft, terms: dict[str, tuple[str, list[Option]]], epsilon_key: str) -> dict[str, Option]:
    """Finds each term in `like`, and then the one ε and the options that reproduce them best."""
    like, gaps = draft.report.like, {}
    for key, (stem, options) in terms.items():
        values = np.array([option.values for option in options])
        free = [name for name in like if name.startswith("lk") and name not in draft.components.values()]
        equal = [name for name in likeliest_first(free, stem) if _gaps(values, like[name]).min() < _AGREEMENT]
        if listed := find(free, f"lk.{stem}") or next(iter(equal), None):
            draft.components[key] = listed
        if listed and like[listed] == 0 and not (np.abs(values) < _AGREEMENT).any():
            draft.set(f"{key}.multiplier", 0.0)
            draft.remark(f"{key}.multiplier", "BAM carries this series without fitting it")
        is_testable = listed and draft.get(f"{key}.multiplier") != 0
        gaps[key] = _gaps(values, like[listed]) if listed and is_testable else np.zeros_like(values)
    # A term that no option explains must not decide the ε of the others.
    totals = sum(
        (gap.min(axis=0) for gap in gaps.values() if gap.min() < _AGREEMENT), np.zeros(len(_EPSILONS))
    )
    is_close = totals <= 2 * totals.min() + 1e-5
    is_exact = is_close & _gives_objective(draft, terms, gaps)
    best = int(np.argmax(is_exact if is_exact.any() else is_close))
    if best:
        draft.depart(
            epsilon_key, _EPSILONS[best], f"the template adds {_EPSILONS[best]:g}, not {_EPSILONS[0]:g}"
        )
    chosen = {}
    for key, (stem, options) in terms.items():
        gap = gaps[key][:, best]
        chosen[key] = options[np.argmax(gap <= gap.min() + 1e-4) if gap.min() < 1 else 0]
        if chosen[key].weight != 1:
            draft.set(f"{key}.data_weight", chosen[key].weight)
        if chosen[key].multiplier != 1:
            draft.set(f"{key}.multiplier", chosen[key].multiplier)
            draft.multiplied.add(key)
        elif not chosen[key].log_theta:
            draft.given[f"{key}.data_weight"] = f"w {stem}"
    return chosen


def _gives_objective(
    draft: Draft, terms: dict[str, tuple[str, list[Option]]], gaps: dict[str, Array]
) -> Mask:
    """Whether each ε gives the .par's objective, which has the digits that large terms print too few of."""
    report, columns = draft.report, np.arange(len(_EPSILONS))
    listed = [term for name, term in report.like.items() if name.startswith("lk") and name not in TOTALS]
    total = np.full(len(_EPSILONS), math.fsum(listed))
    for key in terms.keys() & draft.components.keys():
        values = np.array([option.values for option in terms[key][1]])
        total += values[gaps[key].argmin(axis=0), columns] - report.like[draft.components[key]]
    return np.abs(total - (report.par.objective if report.par else math.nan)) < _AGREEMENT / 3


def infer_multipliers(draft: Draft) -> None:
    """Sets the terms' multipliers.

    `like` lists terms before their multipliers, and a template may ignore a weight that it lists.
    """
    report = draft.report
    multipliers, optional = {}, {}
    for key, term in draft.components.items():
        stem = term[3:]
        if key.startswith(("fleets", "indices", "compositions")):
            multipliers[key] = draft.get(f"{key}.multiplier", report.listed(f"w.{stem}.mult", default=1.0))
        else:
            multipliers[key] = _multiplier(draft, key)
        if draft.get(f"{key}.log_theta") is not None and report.listed(f"w.{stem}", default=1.0) != 1:
            optional[key] = report.listed(f"w.{stem}")
    terms = {key: report.like[term] for key, term in draft.components.items()}
    terms |= {
        key: terms[key] / multipliers[key] for key in draft.multiplied & terms.keys() if multipliers[key]
    }
    total = report.listed("lk.total")
    if math.isnan(total) and draft.components:
        draft.doubt(
            "objective", "the .rdat has no lk.total, so nothing tests the terms' multipliers", "terms"
        )
    slack = float(half_unit([total, *terms.values()]).sum())
    data = [key for key in terms if key.startswith(("fleets", "indices", "compositions"))]
    unfitted = [
        keys
        for count in range(3)
        for keys in combinations([k for k in data if abs(terms[k]) > 20 * slack], count)
    ]
    for keys in unfitted:
        for proposal in (multipliers, multipliers | optional):
            proposal = proposal | dict.fromkeys(keys, 0.0)
            if abs(math.fsum(proposal[key] * terms[key] for key in terms) - total) <= slack:
                _set_multipliers(draft, {key: proposal[key] for key in data})
                return
    _set_multipliers(draft, {key: multipliers[key] for key in data})


def _multiplier(draft: Draft, component: str) -> float:
    if component.startswith("recruitment.penalties"):
        return draft.get("recruitment.penalties")[int(component.rpartition(".")[2])]["multiplier"]
    keys = {
        "recruitment": "recruitment.deviations.multiplier",
        "penalties.high_f": "penalties.high_f_multiplier",
    }
    return draft.get(keys.get(component, f"{component}.multiplier"), 1.0)


def _set_multipliers(draft: Draft, multipliers: dict[str, float]) -> None:
    for key, multiplier in multipliers.items():
        if multiplier != 1:
            draft.set(f"{key}.multiplier", multiplier)
