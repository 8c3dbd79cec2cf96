"""Makes variables and arrays, and finds their elements."""

import re
from collections.abc import Sequence
from typing import Any

from mcbe_admb.errors import TemplateError, unsupported
from mcbe_admb.meaning.arithmetic import assign
from mcbe_admb.meaning.machine import Machine
from mcbe_admb.meaning.values import (
    CONSTANT,
    OTHER,
    VARIABLE,
    WHOLE,
    Array,
    Cell,
    Matrix,
    Value,
    Vector,
    check_index,
    copy_of,
    described,
)

TYPES: dict[str, tuple[int, int]] = {
    **dict.fromkeys(("int", "long", "short", "unsigned", "size_t", "bool", "time_t", "clock_t"), (WHOLE, 0)),
    **dict.fromkeys(("double", "float"), (CONSTANT, 0)),
    **dict.fromkeys(("dvariable", "prevariable"), (VARIABLE, 0)),
    **dict.fromkeys(("adstring", "string", "char"), (OTHER, 0)),
    "adstring_array": (OTHER, 1),
    "ivector": (WHOLE, 1),
    "imatrix": (WHOLE, 2),
    "dvector": (CONSTANT, 1),
    "dmatrix": (CONSTANT, 2),
    "dvar_vector": (VARIABLE, 1),
    "dvar_matrix": (VARIABLE, 2),
    **{
        f"{letters}{rank}_array": (kind, rank)
        for letters, kind in (("i", WHOLE), ("d", CONSTANT), ("dvar", VARIABLE))
        for rank in range(3, 8)
    },
}
"""Each C++ type's kind of element and number of dimensions."""
_ZEROS = {WHOLE: 0, CONSTANT: 0.0, VARIABLE: 0.0, OTHER: ""}


def at_index(argument: Value, index: int) -> Value:
    """A bound or a phase for one row. It is the same for all rows unless it is given as an array."""
    if isinstance(argument, Matrix):
        return argument.row(index)
    if isinstance(argument, Vector):
        check_index(argument, index)
        return argument.storage[index + argument.offset]
    return argument


def allocate(machine: Machine, kind: int, rank: int, bounds: Sequence[Value], name: str) -> Any:
    """A variable or an array that is full of zeros. Without bounds, an array has no elements."""
    if rank == 0:
        return Cell([_ZEROS[kind]], 0, kind)
    if len(bounds) % 2 or len(bounds) > 2 * rank:
        raise TemplateError(f"{name or 'this array'} needs {2 * rank} bounds, not {len(bounds)}; correct it")
    first, last = map(machine.known_whole, bounds[:2]) if bounds else (1, 0)
    length = max(last - first + 1, 0)
    machine.spend(length + 10)
    if rank == 1:
        return Vector([_ZEROS[kind]] * length, first, kind, name)
    if all(type(bound) is int for bound in bounds):
        size = 1
        for lowest, highest in zip(bounds[::2], bounds[1::2], strict=True):
            size *= max(highest - lowest + 1, 0)
        machine.spend(size)
        machine.elements_left += size
    rows = [
        allocate(machine, kind, rank - 1, [at_index(bound, index) for bound in bounds[2:]], name)
        for index in range(first, last + 1)
    ]
    return Matrix(rows, first, kind, rank, name)


def construct(machine: Machine, type_name: str, arguments: Sequence[Value], name: str = "") -> Cell | Array:
    """What `type name(arguments)` makes, or `type name = argument`."""
    if type_name == "auto" and len(arguments) == 1:
        given = arguments[0]
        return (
            given
            if isinstance(given, Vector | Matrix)
            else Cell([given], 0, WHOLE if type(given) is int else VARIABLE)
        )
    if type_name not in TYPES:
        raise unsupported(f"the type {type_name}")
    kind, rank = TYPES[type_name]
    if rank == 0:
        if len(arguments) > 1 and kind != OTHER:
            raise TemplateError(f"a {type_name} takes one value; correct it")
        if type_name == "bool" and arguments and type(arguments[0]) is int:
            return Cell([int(arguments[0] != 0)], 0, kind)
        return Cell([machine.converted(arguments[0], kind) if len(arguments) == 1 else _ZEROS[kind]], 0, kind)
    if len(arguments) != 1:
        return allocate(machine, kind, rank, arguments, name)
    given = listed_numbers(arguments[0]) if isinstance(arguments[0], str) else arguments[0]
    if not isinstance(given, Vector | Matrix) or getattr(given, "rank", 1) != rank or kind == OTHER:
        raise TemplateError(f"a {type_name} cannot be made of {described(given)}; correct it")
    if given.kind == kind:  # ADMB's copies share their elements.
        return given.part(given.first, given.last) if isinstance(given, Vector) and given.name else given
    machine.spend(len(given.numbers()))
    copy = copy_of(given, kind, name)
    if kind == WHOLE:
        assign(machine, copy, given)
    return copy


def listed_numbers(text: str) -> Vector:
    """The vector that ADMB makes of text such as "{1, 2, 3}"."""
    try:
        if re.fullmatch(r"\s*\{[^{}]*\}\s*", text):
            return Vector([float(word) for word in re.findall(r"[^\s{},]+", text)], 1, CONSTANT)
    except ValueError:
        pass
    raise unsupported(f'an array made of "{text[:40]}"')


def element(machine: Machine, array: Array, indices: Sequence[Value]) -> Cell | Array:
    """What `array(indices)` names: an element, a row, a slice, or the elements that an ivector lists."""
    position = 0
    while isinstance(array, Matrix) and position < len(indices):
        index = indices[position]
        array = array.row(index if type(index) is int else machine.known_whole(index))
        position += 1
    if position == len(indices):
        return array
    assert isinstance(array, Vector)
    index = indices[position]
    if len(indices) == 2 and position == 0:
        return array.part(machine.known_whole(index), machine.known_whole(indices[1]))
    if len(indices) > position + 1:
        raise TemplateError(f"{array.name or 'this array'} is given too many indices; correct it")
    if type(index) is Vector:
        machine.spend(len(listed := index.numbers()))
        return Vector(
            [at_index(array, machine.known_whole(each)) for each in listed], index.first, array.kind
        )
    if type(index) is not int:
        index = machine.known_whole(index)
    if not array.first <= index <= array.last:
        check_index(array, index)
    return Cell(array.storage, index + array.offset, array.kind)
