"""Adds to a graph the nodes of its gradient, by reverse-mode differentiation."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from mcbe_admb.tape import operations as op
from mcbe_admb.tape.graph import DATA, Graph, Node, Real

Product = Callable[[Real, Real], Real]


def gradient(graph: Graph, objective: Real, parameters: Sequence[Node]) -> list[Real]:
    """The derivative of `objective` by each of the parameters.

    A branch that was not chosen has an adjoint of 0, but may hold NaN. So nodes that are used only within
    branches pass on their adjoints by a masked product.
    """
    if type(objective) is not Node:
        return [0.0] * len(parameters)
    adjoints: dict[Node, Real] = {objective: 1.0}
    always_used, masked = {objective}, partial(_masked_product, graph)
    for node in graph.nodes[objective.index :: -1]:
        if node.operation is op.INPUT or (adjoint := adjoints.pop(node, 0.0)) == 0:
            continue
        is_always_used = node in always_used
        for operand, part in _parts(graph, node, adjoint, graph.multiply if is_always_used else masked):
            adjoints[operand] = graph.add(adjoints.get(operand, 0.0), part)
            if is_always_used and node.operation is not op.SELECT:
                always_used.add(operand)
    return [adjoints.get(parameter, 0.0) for parameter in parameters]


def _masked_product(graph: Graph, adjoint: Real, factor: Real) -> Real:
    if type(adjoint) is float or type(factor) is float:
        return graph.multiply(adjoint, factor)
    return graph.apply(op.MASKED_PRODUCT, adjoint, factor)


def _parts(graph: Graph, node: Node, adjoint: Real, times: Product) -> Iterator[tuple[Node, Real]]:
    """What a node adds to the adjoint of each operand that depends on the parameters."""
    operation, operands = node.operation, node.operands
    if operation in (op.LESS, op.LESS_OR_EQUAL, op.EQUAL, op.FLOOR):
        return
    for position, operand in enumerate(operands):
        if type(operand) is not Node or operand.stage == DATA:
            continue
        if operation is op.MULTIPLY:
            yield operand, times(adjoint, operands[1 - position])
        elif operation is op.ADD or (operation is op.SUBTRACT and position == 0):
            yield operand, adjoint
        elif operation is op.SUBTRACT or operation is op.NEGATE:
            yield operand, graph.negate(adjoint)
        elif operation is op.DIVIDE:
            scaled = times(adjoint, graph.divide(1.0, operands[1]))
            yield operand, graph.negate(times(scaled, node)) if position else scaled
        elif operation is op.POWER:
            yield operand, times(adjoint, _power_slope(graph, node, position))
        elif operation is op.LARGER:
            choices = (adjoint, 0.0) if position else (0.0, adjoint)
            yield operand, graph.select(graph.less(*operands), *choices)
        elif operation is op.SELECT:
            if position:
                yield (
                    operand,
                    graph.select(operands[0], *((adjoint, 0.0) if position == 1 else (0.0, adjoint))),
                )
        else:
            yield operand, times(adjoint, graph.apply(op.SLOPE, node))


def _power_slope(graph: Graph, node: Node, position: int) -> Real:
    base, exponent = node.operands
    if position == 0:
        return graph.multiply(exponent, graph.power(base, graph.subtract(exponent, 1.0)))
    return graph.apply(op.MASKED_PRODUCT, node, graph.function("log", base))
