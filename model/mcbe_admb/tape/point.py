"""The values of a graph's nodes at one point, worked out only when a recording must know them."""

from typing import Any

import numpy as np

from mcbe_admb.tape import operations as op
from mcbe_admb.tape.graph import Node, Real


class Point:
    """The values of a graph's nodes at one point.

    `known` starts with the inputs' values. A node within a rolled loop has an array, by iteration.
    """

    def __init__(self) -> None:
        self.known: dict[Node, Any] = {}

    def value(self, root: Real) -> float:
        pending = [root] if type(root) is Node else []
        while pending:
            node = pending[-1]
            if node in self.known:
                pending.pop()
            elif missing := [each for each in node.operands if type(each) is Node and each not in self.known]:
                pending += missing
            else:
                self.known[node] = _value(node, [self.known.get(each, each) for each in node.operands])
        return float(self.known[root]) if type(root) is Node else float(root)


def _value(node: Node, operands: list[Any]) -> Any:
    if node.operation is op.COLUMN:
        return np.array(operands, dtype=float)
    if node.operation is op.LOOP:
        return [np.broadcast_to(result, node.detail) for result in operands]
    if node.operation is op.ELEMENT:
        result, iteration = node.detail
        if isinstance(iteration, op.LastWhere):
            iteration = op.last_where(operands[0][iteration.result])
        return operands[0][result][iteration]
    return np.nan if node.operation.value is None else node.operation.value(*operands)
