"""The negative log densities of ADMB's statistics library. Each is summed over the elements of its arguments."""

import math
from collections.abc import Callable
from functools import partial

from mcbe_admb.errors import unsupported
from mcbe_admb.meaning.arithmetic import elementwise
from mcbe_admb.meaning.builtins.summaries import total
from mcbe_admb.meaning.builtins.table import builtin
from mcbe_admb.meaning.machine import Machine
from mcbe_admb.meaning.values import Matrix, Value, Vector
from mcbe_admb.tape.graph import Graph, Real


def _summed(formula: Callable[..., Real], machine: Machine, x: Value, a: Value, b: Value) -> Value:
    terms = elementwise(machine, partial(formula, machine.graph), x, a, b)
    return total(machine, terms) if isinstance(terms, Vector | Matrix) else terms


def _normal(graph: Graph, x: Real, mean: Real, sd: Real) -> Real:
    squares = graph.power(graph.divide(graph.subtract(x, mean), sd), 2.0)
    return graph.total([0.5 * math.log(2 * math.pi), graph.function("log", sd), graph.multiply(0.5, squares)])


def _lognormal(graph: Graph, x: Real, log_mean: Real, log_sd: Real) -> Real:
    return graph.add(_normal(graph, graph.function("log", x), log_mean, log_sd), graph.function("log", x))


def _kernel(graph: Graph, x: Real, shape: Real) -> Real:
    """lnΓ(shape) − (shape − 1)·ln x."""
    return graph.add(
        graph.function("gammln", shape), graph.multiply(graph.subtract(1.0, shape), graph.function("log", x))
    )


def _gamma(graph: Graph, x: Real, shape: Real, rate: Real) -> Real:
    scaling = graph.subtract(graph.multiply(rate, x), graph.multiply(shape, graph.function("log", rate)))
    return graph.add(_kernel(graph, x, shape), scaling)


def _beta(graph: Graph, x: Real, a: Real, b: Real) -> Real:
    both = graph.add(_kernel(graph, x, a), _kernel(graph, graph.subtract(1.0, x), b))
    return graph.subtract(both, graph.function("gammln", graph.add(a, b)))


@builtin("dnorm")
def _dnorm(machine: Machine, x: Value, second: Value, sd: Value = None) -> Value:
    """The normal's negative log density. With two arguments, they are residuals and their standard deviation."""
    if sd is None and isinstance(x, Matrix):
        raise unsupported("dnorm of two matrices")
    return _summed(_normal, machine, x, *((0.0, second) if sd is None else (second, sd)))


builtin("dlnorm")(partial(_summed, _lognormal))
builtin("dgamma")(partial(_summed, _gamma))
builtin("dbeta")(partial(_summed, _beta))
