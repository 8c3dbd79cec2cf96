"""The base fit as users get it, whichever model makes it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

from mcbe._models.fit import ModelFit
from mcbe._models.index_bias import one_sided_indices
from mcbe._models.protocol import Model, Refitter
from mcbe._models.registry import kind_of, kind_of_model
from mcbe._models.unread_numbers import never_read, unread_numbers


def base_fit(model: Model) -> ModelFit:
    """The base fit with every warning about it, the assessment's own first. So they reach the store and its readers."""
    fit, assessment = model.fit_base(), model.assessment
    cautions = [*assessment.cautions]
    if fit.converged:
        cautions += kind_of(assessment).convention_warnings(assessment, fit)
        cautions += kind_of(assessment).recruit_cautions(fit.dataset)
        cautions += [*_idle_draws(model, fit), *one_sided_indices(fit.dataset)]
    return replace(fit, warnings=tuple(dict.fromkeys((*cautions, *fit.warnings))))


def _idle_draws(model: Model, fit: ModelFit) -> Iterator[str]:
    """Warnings of draws of numbers that are never read. They add no uncertainty, although they seem to."""
    if kind_of_model(model).refits:
        assessment = model.assessment
        for name, draw in assessment.settings.ensemble.draws.items():
            if unread_numbers(cast(Refitter, model), assessment, fit, draw.input) == list(draw.input):
                yield f"The draw {name} changes nothing: {never_read(assessment, draw.input[0])}."
