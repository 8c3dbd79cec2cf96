"""Orders steps in batches of one kind, so that a single instruction does many of them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from mcbe_admb.tape import operations as op
from mcbe_admb.tape.graph import Node
from mcbe_admb.tape.simplify import LOOP, Step


def batches(steps: Sequence[Step]) -> Iterator[list[Step]]:
    """Batches that each need only earlier ones. `steps` has each step before those that it needs.

    The next batch is of the kind whose ready steps lead the longest chain. Work off that chain, such as the
    likelihood of each year, so waits until all years are ready.
    """
    positions = {node: position for position, (node, _, _) in enumerate(steps)}
    users: list[list[int]] = [[] for _ in steps]
    chain, waiting = [0] * len(steps), [0] * len(steps)
    for position, (_, _, operands) in enumerate(steps):
        longer = chain[position] + 1
        for operand in operands:
            if type(operand) is not Node:
                continue
            is_by_product = operand.operation is op.SLOPE or operand.operation is op.ELEMENT
            if (source := positions.get(operand.operands[0] if is_by_product else operand)) is not None:
                users[source].append(position)
                waiting[position] += 1
                if chain[source] < longer:
                    chain[source] = longer

    kinds = [(code, node.index if code == LOOP else len(operands)) for node, code, operands in steps]
    ready: dict[tuple[int, int], list[int]] = defaultdict(list)
    urgency: dict[tuple[int, int], int] = {}
    released = [position for position, count in enumerate(waiting) if count == 0]
    while released or ready:
        for position in released:
            ready[kind := kinds[position]].append(position)
            if urgency.get(kind, -1) < chain[position]:
                urgency[kind] = chain[position]
        kind = max(urgency, key=urgency.__getitem__)
        batch, released = sorted(ready.pop(kind), reverse=True), []
        del urgency[kind]
        yield [steps[position] for position in batch]
        for position in batch:
            for user in users[position]:
                waiting[user] -= 1
                if waiting[user] == 0:
                    released.append(user)
