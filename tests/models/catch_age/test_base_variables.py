"""The arrays by year and age of a base fit, against the toy stock's closed forms."""

import numpy as np

from tests.models.catch_age import toy


def test_arrays_at_age_follow_from_the_inputs():
    fit = toy.evaluated()
    ages = fit["age"].to_numpy()
    f = np.exp(-2) * toy.selectivity(ages)
    expected = {
        "m_at_age": toy.M,
        "f_at_age": f,
        "z_at_age": toy.M + f,
        "initial_z": toy.M,
        "selectivity_at_age": toy.selectivity(ages),
        "weight_at_age": toy.tonnes(ages),
        "catch_weight_at_age": toy.tonnes(ages),
        "output_at_age": 0.5 * toy.maturity(ages) * toy.tonnes(ages),
        "catch_at_age": fit["numbers"].to_numpy() * f / (toy.M + f) * -np.expm1(-toy.M - f),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(
            fit[name], np.broadcast_to(values, fit[name].shape), rtol=1e-10, err_msg=name
        )
