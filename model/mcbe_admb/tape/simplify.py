"""Drops what no output needs, and merges sums and products into steps of the form a·b + c·d + …"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from mcbe_admb.tape import operations as op
from mcbe_admb.tape.graph import DATA, ITERATION, Graph, Node, Real
from mcbe_model.tape import codes

LONGEST_SUM = 16
"""A longer sum is split, so that its parts can be worked out side by side."""
LOOP = -1
"""In place of an instruction's code: a rolled loop, which runs a program of its own."""
_PART = op.Operation("part of a sum")

Step = tuple[Node, int, Sequence[Real]]
"""The node that it gives, its instruction, and its operands."""


@dataclass
class Simplified:
    outputs: list[Real]
    steps: list[Step] = field(default_factory=list)
    """Each comes before the steps that it needs."""
    inputs: list[Node] = field(default_factory=list)
    """The nodes that must be given."""
    loops: dict[Node, tuple[list[int], "Simplified"]] = field(default_factory=dict)
    """For each rolled loop, which of its results are needed, and the body that gives those."""
    picks: dict[Node, list[Node]] = field(default_factory=dict)
    """For each rolled loop, the elements whose iteration depends on its results."""


def simplify(graph: Graph, outputs: Sequence[Real], first_stage: int = DATA) -> Simplified:
    """The steps that give `outputs`. Nodes of a stage before `first_stage` count as given."""
    simplified = Simplified(list(outputs))
    live, uses = _live_nodes(graph, simplified, first_stage)
    needed = set(outputs)
    for node in live:
        if node not in needed:
            continue
        if _is_given(node, first_stage):
            simplified.inputs.append(node)
        elif node.operation is op.SLOPE or node.operation is op.ELEMENT:
            needed.add(node.operands[0])  # Its operand's step gives it too.
            if node.operation is op.ELEMENT and isinstance(node.detail[1], op.LastWhere):
                simplified.picks.setdefault(node.operands[0], []).append(node)
        elif node.operation is op.LOOP:
            simplified.steps.append((node, LOOP, _loop_operands(simplified.loops[node][1])))
            needed.update(simplified.steps[-1][2])
        elif node.operation.code is not None:
            simplified.steps.append((node, node.operation.code, node.operands))
            needed.update(node.operands)
        else:
            factors = _factors(node, uses)
            simplified.steps += _sum_steps(node, factors)
            needed.update(factors)
    return simplified


def _is_given(node: Node, first_stage: int) -> bool:
    return node.stage < first_stage or node.operation is op.INPUT or node.operation is op.COLUMN


def _loop_operands(body: Simplified) -> list[Real]:
    return [
        each for node in body.inputs for each in (node.operands if node.operation is op.COLUMN else [node])
    ]


def _live_nodes(graph: Graph, simplified: Simplified, first_stage: int) -> tuple[list[Node], Counter[Real]]:
    """The nodes that the outputs depend on, last first, and how often each is used. Loops get their bodies."""
    uses = Counter(simplified.outputs)
    live, wanted = [], dict[Node, set[int]]()
    for node in reversed(graph.nodes):
        if node not in uses:
            continue
        live.append(node)
        operands: Sequence[Real] = () if _is_given(node, first_stage) else node.operands
        if operands and node.operation is op.ELEMENT:
            result, iteration = node.detail
            wanted.setdefault(operands[0], set()).update((result, getattr(iteration, "result", result)))
        elif operands and node.operation is op.LOOP:
            results = sorted(wanted[node])
            body = simplify(graph, [operands[result] for result in results], ITERATION)
            simplified.loops[node], operands = (results, body), _loop_operands(body)
        for operand in operands:
            uses[operand] += 1
    return live, uses


def _factors(root: Node, uses: Counter[Real]) -> list[Real]:
    """a, b, c, d, … of the sum a·b + c·d + … that equals `root`. Its terms are added in the template's order."""

    def is_private(node: Real, *operations: op.Operation) -> bool:
        return (
            type(node) is Node
            and node.operation in operations
            and uses[node] == 1
            and node.stage == root.stage
        )

    terms, node = [], root
    while node.operation is op.ADD or node.operation is op.SUBTRACT:
        first, second = node.operands
        if node.operation is op.ADD and is_private(second, op.ADD, op.SUBTRACT):
            first, second = second, first
        terms.append((second, 1.0 if node.operation is op.ADD else -1.0))
        if not is_private(first, op.ADD, op.SUBTRACT):
            terms.append((first, 1.0))
            break
        node = first
    factors: list[Real] = []
    for term, sign in reversed(terms or [(root, 1.0)]):
        if type(term) is Node and term.operation is op.NEGATE and term.stage == root.stage:
            term, sign = term.operands[0], -sign
        if (term is root or is_private(term, op.MULTIPLY)) and (sign > 0 or type(term.operands[1]) is float):
            factors += term.operands if sign > 0 else (term.operands[0], -term.operands[1])
        else:
            factors += term, sign
    return factors


def _sum_steps(node: Node, factors: list[Real]) -> list[Step]:
    steps: list[Step] = []
    while len(factors) > 2 * LONGEST_SUM:
        pieces = [
            factors[first : first + 2 * LONGEST_SUM] for first in range(0, len(factors), 2 * LONGEST_SUM)
        ]
        parts = [Node(_PART, (), node.stage, node.index) for _ in pieces]
        steps += [(part, codes.PRODUCTS, piece) for part, piece in zip(parts, pieces, strict=True)]
        factors = [factor for part in parts for factor in (part, 1.0)]
    return [(node, codes.PRODUCTS, factors), *reversed(steps)]
