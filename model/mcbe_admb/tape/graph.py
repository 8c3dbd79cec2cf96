"""Records arithmetic as a graph. Constants are folded, and no operation is recorded twice."""

from typing import Any

from mcbe_admb.errors import LimitError
from mcbe_admb.limits import MAX_OPERATIONS
from mcbe_admb.tape import operations as op
from mcbe_admb.tape.operations import ADD, DIVIDE, MULTIPLY, NEGATE, SUBTRACT, Operation

DATA, PARAMETER, ITERATION, CARRIED = range(4)
"""A node's stage, which is the latest of all that it depends on: the data that trials change, the parameters, the
counter of a rolled loop, or something left over from an earlier iteration or evaluation."""


class Node:
    """A number that is not known until the graph is run."""

    __slots__ = ("detail", "index", "operands", "operation", "stage")

    def __init__(self, operation: Operation, operands: tuple[Any, ...], stage: int, index: int) -> None:
        self.operation, self.operands, self.stage, self.index = operation, operands, stage, index
        self.detail: Any = None


Real = Any
"""A float or a Node. The arithmetic below tells them apart by `type`, for speed."""


class Graph:
    """A graph of scalar operations. `nodes` is in the order of recording, so each comes after its operands."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._known: dict[tuple[Any, ...], Node] = {}

    def new(self, operation: Operation, operands: tuple[Real, ...], stage: int, detail: Any = None) -> Node:
        """A node that is merged with no other."""
        if len(self.nodes) >= MAX_OPERATIONS:
            raise LimitError(f"the template needs more than the limit of {MAX_OPERATIONS:,} operations")
        node = Node(operation, operands, stage, len(self.nodes))
        node.detail = detail
        self.nodes.append(node)
        return node

    def apply(self, operation: Operation, *operands: Real) -> Real:
        if node := self._known.get(signature := (operation, operands)):
            return node
        stage = -1
        for operand in operands:
            if type(operand) is Node and operand.stage > stage:
                stage = operand.stage
        if stage < 0:
            return float(operation.value(*operands))  # type: ignore[misc]
        node = self._known[signature] = self.new(operation, operands, stage)
        return node

    # Signs move outwards, since a sum takes them in at no cost.

    def negate(self, a: Real) -> Real:
        if type(a) is float:
            return -a
        return a.operands[0] if a.operation is NEGATE else self.apply(NEGATE, a)

    def add(self, a: Real, b: Real) -> Real:
        if type(a) is float:
            if type(b) is float:
                return a + b
            a, b = b, a
        if type(b) is float:
            return a if b == 0 else self.apply(ADD, a, b)
        return self.apply(ADD, a, b) if a.index < b.index else self.apply(ADD, b, a)

    def subtract(self, a: Real, b: Real) -> Real:
        if type(b) is float or b.operation is NEGATE:
            return self.add(a, self.negate(b))
        return self.negate(b) if a == 0 else self.apply(SUBTRACT, a, b)

    def multiply(self, a: Real, b: Real) -> Real:
        if type(a) is float:
            if type(b) is float:
                return a * b
            a, b = b, a
        if a.operation is NEGATE:
            return self.negate(self.multiply(a.operands[0], b))
        if type(b) is float:
            if b < 0:
                return self.negate(self.multiply(a, -b))
            return 0.0 if b == 0 else a if b == 1 else self.apply(MULTIPLY, a, b)
        if b.operation is NEGATE:
            return self.negate(self.multiply(a, b.operands[0]))
        return self.apply(MULTIPLY, a, b) if a.index < b.index else self.apply(MULTIPLY, b, a)

    def divide(self, a: Real, b: Real) -> Real:
        if type(b) is float and b != 0:
            if type(a) is float:
                return a / b
            if b in (1.0, 2.0):
                return self.multiply(a, 1 / b)
        return 0.0 if a == 0 and type(b) is Node else self.apply(DIVIDE, a, b)

    def power(self, a: Real, b: Real) -> Real:
        if b == 2:
            return self.multiply(a, a)
        return 1.0 if b == 0 else a if b == 1 else self.apply(op.POWER, a, b)

    def larger(self, a: Real, b: Real) -> Real:
        """The first of the two where they tie, as in ADMB."""
        return a if a is b else self.apply(op.LARGER, a, b)

    def smaller(self, a: Real, b: Real) -> Real:
        return self.negate(self.larger(self.negate(a), self.negate(b)))

    def less(self, a: Real, b: Real) -> Real:
        return self.apply(op.LESS, a, b)

    def select(self, condition: Real, if_true: Real, if_false: Real) -> Real:
        if type(condition) is float:
            return if_true if condition else if_false
        return if_true if if_true == if_false else self.apply(op.SELECT, condition, if_true, if_false)

    def function(self, name: str, a: Real) -> Real:
        return self.apply(op.FUNCTIONS[name], a)

    def truncate(self, a: Real) -> Real:
        """Rounds towards 0, as C does when it makes a whole number."""
        whole = self.function("floor", self.function("fabs", a))
        return self.select(self.less(a, 0.0), self.negate(whole), whole)

    def total(self, terms: list[Real]) -> Real:
        summed: Real = 0.0
        for term in terms:
            summed = self.add(summed, term)
        return summed


def leaves(root: Real) -> list[Node]:
    """The inputs that a number depends on, in the order of their recording."""
    seen, pending = set(), [root]
    while pending:
        if type(node := pending.pop()) is Node and node not in seen:
            seen.add(node)
            pending += node.operands
    return sorted((node for node in seen if node.operation is op.INPUT), key=lambda node: node.index)
