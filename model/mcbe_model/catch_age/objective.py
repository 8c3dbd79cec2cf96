"""The whole model: every stage forwards, then every adjoint backwards."""

from mcbe_model.catch_age.abundance import (
    Abundance,
    numbers_at_age,
    numbers_at_age_adjoint,
)
from mcbe_model.catch_age.catchability import Catchability, catchability, catchability_adjoint
from mcbe_model.catch_age.composition_likelihood import Cells, composition_likelihood, prepare_cells
from mcbe_model.catch_age.compositions import Compositions, compositions_adjoint, predict_compositions
from mcbe_model.catch_age.exposure import Exposure, exposed_numbers, exposed_numbers_adjoint
from mcbe_model.catch_age.first_year import FirstYear, first_year_penalty
from mcbe_model.catch_age.keys import Keys, length_keys, length_keys_adjoint
from mcbe_model.catch_age.mortality import (
    Mortality,
    fleet_f_penalty,
    high_f_penalty,
    survival,
    total_mortality,
    total_mortality_adjoint,
)
from mcbe_model.catch_age.observations import (
    Observations,
    lognormal_likelihood,
    observations_adjoint,
    predict_observations,
    prepare_observations,
)
from mcbe_model.catch_age.priors import (
    Deviations,
    Priors,
    centring_penalty,
    deviation_penalties,
    log_expected_recruits,
    prior_penalty,
    recruitment_likelihood,
)
from mcbe_model.catch_age.terms import Terms, multiplier
from mcbe_model.compiled.jit import entry
from mcbe_model.compiled.struct import Integers, Reals, Struct
from mcbe_model.curves.program import Curves, curves_adjoint, make_curves
from mcbe_model.vector import Vector, read_gradient, set_parameters


class CatchAge(Struct):
    """One assessment's index tables, with room for one evaluation. Each thread needs its own deep copy."""

    estimated_slots: Integers
    vector: Vector
    curves: Curves
    keys: Keys
    mortality: Mortality
    abundance: Abundance
    exposure: Exposure
    observations: Observations
    catchability: Catchability
    compositions: Compositions
    cells: Cells
    deviations: Deviations
    first_year: FirstYear
    priors: Priors
    terms: Terms


@entry
def prepare(model: CatchAge) -> None:
    """Works out all that depends on no estimated parameter. Call it whenever the inputs change."""
    make_curves(model.curves, model.vector, False)
    length_keys(model.keys, model.curves, model.vector, False)
    prepare_observations(model.observations, model.vector, model.terms)
    prepare_cells(model.cells, model.compositions, model.vector)


@entry
def objective(model: CatchAge, parameters: Reals, gradient: Reals) -> float:
    """The objective at these parameters: Σ multiplier·term, a penalised negative log likelihood. Fills `gradient`."""
    vector, curves, terms = model.vector, model.curves, model.terms
    mortality, abundance, observations = model.mortality, model.abundance, model.observations
    exposure = model.exposure
    set_parameters(vector, model.estimated_slots, parameters)
    for term in range(len(terms.value)):
        terms.value[term] = 0.0

    make_curves(curves, vector, True)
    length_keys(model.keys, curves, vector, True)
    total_mortality(mortality, curves, vector)
    survival(mortality, vector)
    numbers_at_age(abundance, mortality, curves, vector)
    exposed_numbers(exposure, abundance, mortality, vector)
    catchability(model.catchability, observations, abundance, curves, vector)
    predict_observations(observations, exposure, mortality, curves)
    predict_compositions(model.compositions, model.keys, exposure, curves)

    lognormal_likelihood(observations, terms)
    composition_likelihood(model.cells, model.compositions, vector, terms)
    recruitment_likelihood(model.deviations, curves, vector, terms)
    log_expected_recruits(model.deviations, abundance, vector, terms)
    deviation_penalties(model.deviations, curves, vector, terms)
    fleet_f_penalty(mortality, curves, vector, terms)
    prior_penalty(model.priors, vector, terms)
    summed = centring_penalty(model.deviations, curves)

    compositions_adjoint(model.compositions, model.keys, exposure, curves)
    observations_adjoint(observations, exposure, mortality, curves)
    exposed_numbers_adjoint(exposure, abundance, mortality, vector)
    catchability_adjoint(model.catchability, observations, abundance, curves, vector)
    # These two terms add to the adjoints of numbers and of Z, so they wait until those have been started.
    first_year_penalty(model.first_year, abundance, mortality, curves, vector, terms)
    high_f_penalty(mortality, curves, vector, terms)
    numbers_at_age_adjoint(abundance, mortality, curves, vector)
    total_mortality_adjoint(mortality, curves, vector)
    length_keys_adjoint(model.keys, curves, vector)
    curves_adjoint(curves, vector)
    read_gradient(vector, model.estimated_slots, gradient)
    for term in range(len(terms.value)):
        terms.value[term] += terms.constant[term]
        if multiplier(terms, vector, term) > 0:
            summed += multiplier(terms, vector, term) * terms.value[term]
    return summed
