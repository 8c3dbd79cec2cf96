"""Which of the listed priors count, and what becomes of parameters that nothing uses."""

import math
from collections.abc import Iterator
from itertools import combinations, product
from typing import Any

from pydantic import ValidationError
from scipy.special import betaln

from mcbe._assessment.schema.base import Prior
from mcbe._formats.bam.parameters import Parameter
from mcbe._formats.dat import half_unit
from mcbe._formats.names import find, toml_name
from mcbe._importers.bam.draft import Draft

_FORMS = {2: "lognormal", 3: "normal", 4: "beta"}
_UNUSED = "compatibility.unused_parameters"


def infer_priors(draft: Draft) -> None:
    report = draft.report
    priors = {name: prior for name, parameter in report.parameters.items() if (prior := _prior(parameter))}
    terms = {name: _term(Prior(**prior), report.parameters[name].value) for name, prior in priors.items()}
    terms = {name: term for name, term in terms.items() if math.isfinite(term)}
    listed = find(report.like, "lk.priors")
    counts = {
        name: int(report.parameters[name].is_listed or report.parameters[name].is_estimated) for name in terms
    }
    if listed:
        draft.components["priors"] = listed
        if constant := report.like.get("constant.priors", 0.0):  # Only mcbe writes this.
            draft.add_constant("priors", constant)
        counts |= _counts(draft, terms, counts, report.like[listed] - constant)
    has_table = any(parameter.is_listed for parameter in report.parameters.values())
    for name, parameter in report.parameters.items():
        # Beside parm.cons, a number among the results may only follow from the parameters.
        has_moved = parameter.has_moved and not (has_table and name in report.parms)
        if parameter.line[6] in _FORMS and parameter.is_listed and not counts.get(name):
            draft.remark(
                draft.owners.get(name, name), "the prior that parm.cons lists is not in BAM's objective"
            )
        if name not in draft.owners and (
            counts.get(name) or (parameter.is_estimated and (parameter.is_listed or has_moved))
        ):
            _keep_unused(draft, parameter, bool(counts.get(name)))
        if counts.get(name):
            _attach(draft, name, priors[name], counts[name])
    if (
        listed
        and report.like[listed]
        and not any(parameter.has_bounds for parameter in report.parameters.values())
    ):
        draft.doubt(
            "priors",
            f"BAM's priors add up to {report.like[listed]:.7g}, but the .rdat lists none; give each parameter's",
        )


def _prior(parameter: Parameter) -> dict[str, Any] | None:
    mean, spread, form = parameter.line[4:]
    if form not in _FORMS:
        return None
    # A negative spread is a CV, except around a mean of 0.
    prior = {
        "form": _FORMS[int(form)],
        "mean": mean,
        "cv" if spread < 0 and mean else "variance": abs(spread),
    }
    try:
        Prior.model_validate(prior)
    except (ValidationError, OverflowError):
        return None
    return prior


def _term(prior: Prior, x: float) -> float:
    mean, variance = prior.mean, prior.spread
    if prior.form == "normal":
        return ((x - mean) * (x - mean) / variance + math.log(variance)) / 2
    if prior.form == "lognormal":
        return (math.log(x / mean) ** 2 / variance + math.log(variance)) / 2 if x > 0 else math.inf
    size = mean * (1 - mean) / variance - 1
    a, b = mean * size, (1 - mean) * size
    return (1 - a) * math.log(x) + (1 - b) * math.log1p(-x) + betaln(a, b) if 0 < x < 1 else math.inf


def _counts(draft: Draft, terms: dict[str, float], usual: dict[str, int], listed: float) -> dict[str, int]:
    """How often BAM counts each prior, where that is not as `usual`."""
    counted = {name: term for name, term in terms.items() if usual[name]}
    excess = math.fsum(counted.values()) - listed
    slack = float(half_unit(listed)) + (1e-7 if draft.report.par else 3e-6 * math.sqrt(len(terms) + 1))
    left_out = _left_out(draft, counted, excess, slack)
    if left_out is not None:
        return dict.fromkeys(left_out, 0)
    # A template may count a curve's priors twice, and count fixed parameters that parm.cons leaves out.
    parameters = draft.report.parameters
    estimated = [name for name in counted if parameters[name].is_estimated and parameters[name].line[6] != 4]
    for twice, unlisted in product(
        _neighbours(estimated, 2), _neighbours([name for name in terms if not usual[name]], len(terms))
    ):
        if abs(excess + math.fsum(terms[name] for name in twice + unlisted)) <= slack:
            for name in twice:
                draft.assume(
                    draft.owners.get(name, name),
                    "BAM seems to count its prior twice, so its variance is halved",
                )
            return dict.fromkeys(twice, 2) | dict.fromkeys(unlisted, 1)
    return {}


def _neighbours(names: list[str], longest: int) -> list[list[str]]:
    """The sets of neighbouring names, up to the `longest`, and the empty set."""
    return [
        [],
        *(
            names[first:stop]
            for first, stop in combinations(range(len(names) + 1), 2)
            if stop - first <= longest
        ),
    ]


def _left_out(draft: Draft, terms: dict[str, float], excess: float, slack: float) -> tuple[str, ...] | None:
    """The simplest set of priors that add up to the excess over BAM's term."""
    parameters = draft.report.parameters
    fixed = tuple(name for name in terms if not parameters[name].is_estimated)
    unused = tuple(name for name in terms if name not in draft.owners)
    inert = tuple(dict.fromkeys(unused + fixed))
    for proposals in _omissions([(), unused, fixed, inert], [*inert, *(n for n in terms if n not in inert)]):
        matching = [names for names in proposals if abs(math.fsum(terms[n] for n in names) - excess) <= slack]
        if len({frozenset(names) - set(inert) for names in matching}) > 1:
            choices = " or ".join(", ".join(names) for names in matching[:4])
            draft.doubt("priors", f"BAM's objective omits the priors of {choices}; the first is assumed")
        if matching:
            return matching[0]
    return None


def _omissions(groups: list[tuple[str, ...]], names: list[str]) -> Iterator[list[tuple[str, ...]]]:
    """The sets of priors that BAM may have left out: a whole group and a few more. More would match by chance."""
    for count in range(4):
        for group in dict.fromkeys(groups if count < 3 else [()]):
            yield [
                group + more for more in combinations([name for name in names if name not in group], count)
            ]


def _keep_unused(draft: Draft, parameter: Parameter, has_prior: bool) -> None:
    key = f"{_UNUSED}.{toml_name(parameter.name, draft.get(_UNUSED, {}))}"
    draft.depart(
        "unused_parameters", draft.get(_UNUSED, {}), "these parameters enter nothing but their priors"
    )
    draft.set_parameter(key, parameter)
    if parameter.has_moved and not (has_prior and parameter.line[6] != 3):
        draft.doubt(key, "BAM's fit moved it, so BAM uses it in a way that was not found")


def _attach(draft: Draft, name: str, prior: dict[str, Any], count: int) -> None:
    key = draft.owners[name]
    value = draft.get(key)
    if count > 1:
        variance = Prior(**prior).spread
        prior = {"form": prior["form"], "mean": prior["mean"], "variance": variance / count}
        draft.add_constant("priors", (count * math.log(variance) - math.log(variance / count)) / 2)
    if key.endswith(".log_f"):
        draft.doubt(key, f"BAM has a prior on {name}, a mean log F, which mcbe does not have as a parameter")
    else:
        draft.set(key, (value if isinstance(value, dict) else {"value": value}) | {"prior": prior})
