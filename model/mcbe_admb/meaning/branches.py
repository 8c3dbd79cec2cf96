"""Branches whose condition is not yet known. Both arms are run, and each value is chosen between theirs."""

from collections.abc import Callable
from dataclasses import dataclass

from mcbe_admb.errors import LimitError, TemplateError
from mcbe_admb.meaning.arithmetic import as_whole, elementwise, is_truth
from mcbe_admb.meaning.machine import CannotSpeculate, Machine
from mcbe_admb.meaning.values import Matrix, Value, Vector, Whole
from mcbe_admb.tape.graph import Node

Arm = Callable[[], Value]


@dataclass(frozen=True)
class Jump:
    """How a statement ended, if not by reaching its end."""

    word: str
    value: Value = None


def choose(machine: Machine, condition: bool | Node, if_true: Arm, if_false: Arm) -> Value:
    """Runs the arm that the condition picks.

    Where the arms cannot be merged, as when one stops the program or leaves a loop, only the arm that is taken at
    the recorded point is run, under a guard.
    """
    if isinstance(condition, Node) and condition not in machine.guards:
        place, guards, names = machine.place, len(machine.guards), machine.locals
        try:
            return _merged_arms(machine, condition, if_true, if_false)
        except LimitError:
            raise
        except (CannotSpeculate, TemplateError):
            machine.place, machine.locals = place, names
            while len(machine.guards) > guards:
                machine.guards.popitem()
    return if_true() if machine.known(condition) else if_false()


def _merged_arms(machine: Machine, condition: Node, if_true: Arm, if_false: Arm) -> Value:
    with machine.on_trial() as true_writes:
        true_result = if_true()
    with machine.on_trial() as false_writes:
        false_result = if_false()
    result = _merged(machine, condition, true_result, false_result)
    writes = []
    for cell, (storage, index, _) in (true_writes | false_writes).items():
        values = (arm[cell][2] if cell in arm else storage[index] for arm in (true_writes, false_writes))
        writes.append((storage, index, _merged(machine, condition, *values)))
    machine.spend(len(writes))
    for write in writes:
        machine.write(*write)
    return result


def _merged(machine: Machine, condition: Node, a: Value, b: Value) -> Value:
    if a is b:
        return a
    kinds = {type(a), type(b)}
    if kinds <= {int, Whole}:
        number = machine.graph.select(condition, machine.real(a), machine.real(b))
        return as_whole(number, is_truth(a) and is_truth(b))
    if kinds <= {int, Whole, float, Node}:
        return machine.graph.select(condition, machine.real(a), machine.real(b))
    if kinds == {Jump} and a.word == b.word:
        return Jump(a.word, _merged(machine, condition, a.value, b.value))
    if kinds in ({Vector}, {Matrix}) and (a.first, a.last) == (b.first, b.last):
        return elementwise(machine, lambda x, y: machine.graph.select(condition, x, y), a, b)
    raise CannotSpeculate
