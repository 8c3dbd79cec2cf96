"""The functions of numbers, which also apply to each element of an array."""

import math
from functools import partial

from mcbe_admb.errors import TemplateError
from mcbe_admb.meaning.arithmetic import binary, elementwise
from mcbe_admb.meaning.builtins.table import BUILTINS, builtin, on_each
from mcbe_admb.meaning.machine import Machine
from mcbe_admb.meaning.values import (
    VARIABLE,
    Cell,
    Value,
)
from mcbe_admb.tape import operations as op
from mcbe_admb.tape.graph import Graph, Real


def _register_function(name: str, operation: str) -> None:
    on_each(name)(lambda graph, x: graph.function(operation, x))


for _name in op.FUNCTIONS.keys() - {"mfexp", "mfexp above"}:
    _register_function(_name, _name)
_register_function("lgamma", "gammln")
on_each("pow")(Graph.power)
on_each("elem_prod")(Graph.multiply)
on_each("elem_div")(Graph.divide)
on_each("fmax")(Graph.larger)
on_each("fmin")(Graph.smaller)
on_each("square")(lambda graph, x: graph.multiply(x, x))
on_each("cube")(lambda graph, x: graph.multiply(graph.multiply(x, x), x))
on_each("fourth")(lambda graph, x: graph.power(graph.multiply(x, x), 2.0))
on_each("log10")(lambda graph, x: graph.divide(graph.function("log", x), math.log(10)))
on_each("ceil")(lambda graph, x: graph.negate(graph.function("floor", graph.negate(x))))
on_each("trunc")(Graph.truncate)
on_each("round")(lambda graph, x: graph.truncate(graph.add(x, graph.select(graph.less(x, 0.0), -0.5, 0.5))))
on_each("invlogit")(
    lambda graph, x: graph.divide(1.0, graph.add(1.0, graph.function("mfexp", graph.negate(x))))
)


@builtin("mfexp")
def _mfexp(machine: Machine, x: Value) -> Value:
    """ADMB's exponential that levels off far from 0. For a dvar_vector, it does so only above."""
    name = "mfexp above" if getattr(x, "kind", None) == VARIABLE else "mfexp"
    return elementwise(machine, partial(machine.graph.apply, op.FUNCTIONS[name]), x)


@builtin("abs")
def _abs(machine: Machine, x: Value) -> Value:
    return abs(x) if type(x) is int else BUILTINS["fabs"](machine, x)


@on_each("sfabs")
def _sfabs(graph: Graph, x: Real) -> Real:
    """|x|, rounded off within 0.001 of 0 by the cubic x²·(2000 − 10⁶·|x|)."""
    size = graph.function("fabs", x)
    cubic = graph.multiply(graph.multiply(x, x), graph.subtract(2000.0, graph.multiply(1e6, size)))
    return graph.select(graph.less(0.001, size), size, cubic)


@on_each("factln")
def _factln(graph: Graph, n: Real) -> Real:
    return graph.function("gammln", graph.add(n, 1.0))


@on_each("log_comb")
def _log_comb(graph: Graph, n: Real, k: Real) -> Real:
    return graph.subtract(
        graph.subtract(_factln(graph, n), _factln(graph, k)), _factln(graph, graph.subtract(n, k))
    )


@on_each("log_density_poisson")
def _log_density_poisson(graph: Graph, x: Real, mean: Real) -> Real:
    return graph.subtract(
        graph.subtract(graph.multiply(x, graph.function("log", mean)), mean), _factln(graph, x)
    )


@builtin("posfun")
def _posfun(machine: Machine, x: Value, least: Value, penalty: Value) -> Value:
    """x, or below `least` the positive number least/(2 − x/least), for which `penalty` gains 0.01·(x − least)²."""
    if not isinstance(penalty, Cell):
        raise TemplateError("the third argument of posfun must be a variable; correct it")
    graph, floor = machine.graph, machine.real(least)

    def kept_positive(number: Real) -> Real:
        is_low, gap = graph.less(number, floor), graph.subtract(number, floor)
        gain = graph.select(is_low, graph.multiply(0.01, graph.multiply(gap, gap)), 0.0)
        machine.write(
            penalty.storage, penalty.index, graph.add(machine.real(penalty.storage[penalty.index]), gain)
        )
        return graph.select(
            is_low, graph.divide(floor, graph.subtract(2.0, graph.divide(number, floor))), number
        )

    return elementwise(machine, kept_positive, x)


@builtin("isnan")
def _is_nan(machine: Machine, x: Value) -> Value:
    return binary(machine, "!=", machine.real(x), machine.real(x))


@builtin("str", "to_string")
def _as_text(machine: Machine, number: Value) -> str:
    return str(machine.known_whole(number))
