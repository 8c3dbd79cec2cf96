"""The forms of selectivity, before any rescaling, and its modifiers. Arguments are named as in the TOML."""

from mcbe_model.curves.builder import Curve, exp, larger, normal_distribution, switch
from mcbe_model.curves.builder import logistic as g


def logistic(age: Curve, a50: Curve, slope: Curve) -> Curve:
    """Selectivity that rises with age: g(age) = 1/(1 + e^(−slope·(age − a50)))."""
    return g(age, a50, slope)


def double_logistic(
    age: Curve, a50: Curve, slope: Curve, descending_a50: Curve, descending_slope: Curve
) -> Curve:
    """A dome: a rising logistic curve times a falling one."""
    return g(age, a50, slope) * g(age, descending_a50, -descending_slope)


def _joined(age: Curve, full_age: Curve, rise: Curve, fall: Curve) -> Curve:
    """The curve that is `rise` below the full age, 1 at it, and `fall` above."""
    return switch(age, full_age, rise, switch(full_age, age, fall, 1))


def _bell(distance: Curve, width: Curve | float) -> Curve:
    return exp(-(distance * distance) / width)


def logistic_exponential(age: Curve, a50: Curve, slope: Curve, sigma: Curve, full_age: Curve) -> Curve:
    """A dome: logistic below the full age, 1 at it, and exp(−((age − full age)/σ)²) above."""
    return _joined(age, full_age, g(age, a50, slope), _bell(age - full_age, sigma * sigma))


def joint_logistic(
    age: Curve,
    a50: Curve,
    slope: Curve,
    descending_a50: Curve,
    descending_slope: Curve,
    floor: Curve,
    full_age: Curve,
) -> Curve:
    """A dome: logistic below the full age, 1 at it, and above it a logistic fall toward `floor`."""
    fall = 1 - (1 - floor) * g(age, descending_a50, descending_slope)
    return _joined(age, full_age, g(age, a50, slope), fall)


def double_gaussian(
    age: Curve, peak: Curve, top: Curve, up: Curve, down: Curve, first: Curve, last: Curve
) -> Curve:
    """A dome of two half-normal limbs with a plateau between, the "double normal".

    `up` and `down` are the logs of the limbs' widths. `top`, `first` and `last` are logits: of the plateau's width, and
    of the selectivity at the first and last ages.
    """
    youngest, oldest = age.builder.ages[0], age.builder.ages[-1]

    def past(corner: Curve) -> Curve:
        return g((age - corner) / (1 + larger(age - corner, corner - age)), slope=20)

    plateau_end = peak + 1 + (0.99 * oldest - peak - 1) * g(top)
    u, v = _bell(age - peak, exp(up)), _bell(age - plateau_end, exp(down))
    rise = g(first) + (1 - g(first)) * (u - u.at_age(youngest)) / (1 - u.at_age(youngest))
    fall = 1 + (g(last) - 1) * (v - 1) / (v.at_age(oldest) - 1)
    return rise * (1 - past(peak)) + past(peak) * (1 - past(plateau_end) + fall * past(plateau_end))


PARAMETRIC_FORMS = {
    form.__name__: form
    for form in (logistic, double_logistic, logistic_exponential, joint_logistic, double_gaussian)
}


def under_size_limit(length: Curve, sd: Curve, limit: Curve, approximate: bool) -> Curve:
    """The chance that a fish's length lies between 0 and the limit."""
    return normal_distribution((limit - length) / sd, approximate) - normal_distribution(
        -length / sd, approximate
    )


def with_age_set(curve: Curve, age: int, value: Curve | float) -> Curve:
    ages = curve.builder.age
    return switch(ages, age, curve, switch(ages, age + 1, value, curve))


def rescaled(curve: Curve) -> Curve:
    return curve / curve.peak()


def flat_after_peak(curve: Curve) -> Curve:
    return switch(curve.builder.age, curve.age_of_peak(), curve, curve.peak())


def flat_from_age(curve: Curve, age: int) -> Curve:
    return switch(curve.builder.age, age, curve, curve.at_age(age))
