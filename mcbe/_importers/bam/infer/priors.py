"""Which of the listed priors count, and what becomes of parameters that nothing uses."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any

from pydantic import ValidationError
from scipy.special import betaln

from mcbe._assessment.schema.base import Prior
from mcbe._formats.bam.report import Parameter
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
    left_out: tuple[str, ...] = ()
    if listed:
        draft.components["priors"] = listed
        left_out = _left_out(draft, terms, report.like[listed])
    for name, parameter in report.parameters.items():
        counts = name in terms and name not in left_out
        if parameter.line[6] in _FORMS and not counts:
            draft.remark(draft.owners.get(name, ""), f"the prior listed for {name} is not in BAM's objective")
        if name not in draft.owners and (counts or parameter.is_estimated):
            _keep_unused(draft, parameter, counts)
        if counts:
            _attach(draft, name, priors[name])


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


def _left_out(draft: Draft, terms: dict[str, float], listed: float) -> tuple[str, ...]:
    """The simplest set of priors without which the rest add up to BAM's term."""
    parameters = draft.report.parameters
    excess = math.fsum(terms.values()) - listed
    slack = half_unit(listed) + (1e-7 if draft.report.par else 3e-6 * math.sqrt(len(terms) + 1))
    fixed = tuple(name for name in terms if not parameters[name].is_estimated)
    unused = tuple(name for name in terms if name not in draft.owners)
    inert = tuple(dict.fromkeys(unused + fixed))
    for proposals in _omissions([(), unused, fixed, inert], [*inert, *(n for n in terms if n not in inert)]):
        found = [names for names in proposals if abs(math.fsum(terms[n] for n in names) - excess) <= slack]
        if len({frozenset(names) - set(inert) for names in found}) > 1:
            choices = " or ".join(", ".join(names) for names in found[:4])
            draft.doubt("priors", f"BAM's objective omits the priors of {choices}; the first is assumed")
        if found:
            return found[0]
    return ()


def _omissions(groups: list[tuple[str, ...]], names: list[str]) -> Iterator[list[tuple[str, ...]]]:
    """A whole group and then a few more. With more than that, some sum would match by chance."""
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
    start, lower, upper, _, mean = parameter.line[:5]
    # With no data to move it, a parameter stays at its start or goes to its prior's mode.
    is_at_rest = min(abs(parameter.value - start), abs(parameter.value - mean)) < 1e-3 * (upper - lower)
    if parameter.is_estimated and not is_at_rest and not (has_prior and parameter.line[6] != 3):
        message = (
            f"BAM moved {parameter.name} to {parameter.value:.7g}, so it uses it in a way that was not found"
        )
        draft.doubt(key, message)


def _attach(draft: Draft, name: str, prior: dict[str, Any]) -> None:
    key = draft.owners[name]
    value = draft.get(key)
    if key.endswith(".log_f"):
        draft.doubt(key, f"BAM has a prior on {name}, a mean log F, which mcbe does not have as a parameter")
    else:
        draft.set(key, (value if isinstance(value, dict) else {"value": value}) | {"prior": prior})
