"""Random expressions give what plain Python gives, and the slope of finite differences."""

import math

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tests.admb.support import evaluate, read, template

pytestmark = pytest.mark.kernels


def c_quotient(a, b):
    return int(a / b) if isinstance(a, int) and isinstance(b, int) else a / b


def either(condition, a, b):
    return a if condition else b


# Each form as C++ and as Python. The functions are kept where they are finite and smooth.
FORMS = [
    ("({} + {})", lambda a, b: a + b),
    ("({} - {})", lambda a, b: a - b),
    ("({} * {})", lambda a, b: a * b),
    ("({0} / (1 + {1} * {1}))", lambda a, b: c_quotient(a, 1 + b * b)),
    ("(-{0} - -{1})", lambda a, b: -a + b),
    ("({0} < {1} ? 1.0 * {0} : 2.0 * {1})", lambda a, b: either(a < b, 1.0 * a, 2.0 * b)),
    ("({0} >= 1 || {1} <= -1 ? 0.5 : 1.0 * {1})", lambda a, b: either(a >= 1 or b <= -1, 0.5, 1.0 * b)),
    ("({0} > 0 ? log({0}) : sin({1}))", lambda a, b: math.log(a) if a > 0 else math.sin(b)),
    ("pow(2 + cos({}), tanh({}))", lambda a, b: (2 + math.cos(a)) ** math.tanh(b)),
    ("(mfexp(sin({})) * sqrt(1 + square({})))", lambda a, b: math.exp(math.sin(a)) * math.sqrt(1 + b * b)),
    ("(gammln(1.5 + sin({})) - atan({}))", lambda a, b: math.lgamma(1.5 + math.sin(a)) - math.atan(b)),
]
LEAVES = st.one_of(
    st.just(("x", lambda x: x)),
    st.just(("(0.5 - x)", lambda x: 0.5 - x)),
    st.sampled_from([0, 1, 2, 7, 0.0, 1.0, 0.3, 2.5]).map(lambda number: (repr(number), lambda x: number)),
)


def combined(children):
    def build(form, left, right):
        return form[0].format(f" {left[0]}", f" {right[0]}"), lambda x: form[1](left[1](x), right[1](x))

    return st.builds(build, st.sampled_from(FORMS), children, children)


@settings(max_examples=150)
@given(
    st.recursive(LEAVES, combined, max_leaves=10), st.sampled_from([-2.3171, -0.7213, 0.3127, 1.2391, 2.9173])
)
def test_an_expression_equals_plain_python(expression, x):
    code, function = expression
    up, down = ((function(x + step) - function(x)) / step for step in (1e-6, -1e-6))
    assume(abs(up - down) < 1e-3 * (1 + abs(up)))  # Not on a branch's edge.
    value, gradient, _ = evaluate(read(template(f"f = {code};")), x)
    assert value == pytest.approx(function(x), rel=1e-9, abs=1e-9)
    assert gradient[0] == pytest.approx((up + down) / 2, rel=1e-5, abs=1e-6 * (1 + abs(value)))


def test_terms_are_added_in_the_templates_order():
    assert evaluate(read(template("f = log(1 - x + 1e-30);")), 1.0)[0] == pytest.approx(math.log(1e-30))
