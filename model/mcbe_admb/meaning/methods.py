"""The methods of ADMB's arrays. Each takes the machine, the array, and then the template's arguments."""

from collections.abc import Callable

from mcbe_admb.errors import TemplateError
from mcbe_admb.meaning.arithmetic import as_matrix, assign
from mcbe_admb.meaning.arrays import allocate, element, listed_numbers
from mcbe_admb.meaning.machine import Machine
from mcbe_admb.meaning.values import Array, Cell, Matrix, Value, Vector, described

Method = Callable[..., Value]
METHODS: dict[str, Method] = {}
IGNORED_METHODS = frozenset(
    (
        "set_scalefactor",
        "set_stepnumber",
        "set_stepsize",
        "close",
        "flush",
        "precision",
        "width",
        "setf",
        "clear",
    )
)
"""They tune ADMB's own optimiser and profiles, or the form of what is written."""


def method(*names: str) -> Callable[[Method], Method]:
    def register(function: Method) -> Method:
        METHODS.update(dict.fromkeys(names, function))
        return function

    return register


def _axis(array: Array, from_last: int) -> Array:
    """The array whose own indices are those of this dimension: 1 for columns, 2 for rows and 3 for slices."""
    while getattr(array, "rank", 1) > from_last and isinstance(array, Matrix) and array.rows:
        array = array.rows[0]
    return array


def _register_axis(names: tuple[str, str, str], from_last: int) -> None:
    method(names[0])(lambda machine, array: _axis(array, from_last).first)
    method(names[1])(lambda machine, array: _axis(array, from_last).last)
    method(names[2])(lambda machine, array: _axis(array, from_last).last - _axis(array, from_last).first + 1)


_register_axis(("colmin", "colmax", "colsize"), 1)
_register_axis(("rowmin", "rowmax", "rowsize"), 2)
_register_axis(("slicemin", "slicemax", "slicesize"), 3)
_register_axis(("indexmin", "indexmax", "size"), 99)


@method("initialize")
def _initialize(machine: Machine, array: Array) -> None:
    assign(machine, array, 0)


@method("shift", "rowshift")
def shift(machine: Machine, array: Array, first: Value) -> Array:
    """Gives the array itself a new first index."""
    if array.name and not getattr(array, "is_slice", False):
        machine.irreversibly()
    if isinstance(array, Vector):
        array.shift(machine.known_whole(first))
    else:
        array.first = machine.known_whole(first)
    return array


@method("sub")
def _sub(machine: Machine, array: Array, first: Value, last: Value) -> Array:
    first, last = machine.known_whole(first), machine.known_whole(last)
    if isinstance(array, Vector):
        return array.part(first, last)
    return Matrix([array.row(index) for index in range(first, last + 1)], first, array.kind, array.rank)


@method("allocate")
def _allocate(machine: Machine, array: Array, *bounds: Value) -> None:
    machine.irreversibly()
    made = allocate(machine, array.kind, getattr(array, "rank", 1), bounds, array.name)
    for attribute in type(array).__slots__:
        setattr(array, attribute, getattr(made, attribute))


@method("deallocate")
def _deallocate(machine: Machine, array: Array) -> None:
    _allocate(machine, array)


def _sequence(machine: Machine, like: Array, start: Value, step: Value) -> Vector:
    numbers, step = [machine.real(start)], machine.real(step)
    machine.spend(like.last - like.first + 1)
    for _ in range(like.first, like.last):
        numbers.append(machine.graph.add(numbers[-1], step))
    return Vector(numbers[: like.last - like.first + 1], like.first, 1)


@method("fill_seqadd")
def _fill_seqadd(machine: Machine, vector: Array, start: Value, step: Value) -> None:
    assign(machine, vector, _sequence(machine, vector, start, step))


@method("fill")
def _fill(machine: Machine, vector: Array, text: Value) -> None:
    if not isinstance(text, str):
        raise TemplateError(f'fill takes text such as "{{1, 2}}", not {described(text)}; correct it')
    numbers = listed_numbers(text)
    numbers.shift(vector.first)
    assign(machine, vector, numbers)


@method("rowfill")
def _rowfill(machine: Machine, matrix: Array, row: Value, vector: Value) -> None:
    assign(machine, as_matrix(matrix).row(machine.known_whole(row)), vector)


@method("colfill")
def _colfill(machine: Machine, matrix: Array, column: Value, vector: Value) -> None:
    if not isinstance(vector, Vector):
        raise TemplateError(f"colfill takes a vector, not {described(vector)}; correct it")
    machine.spend(len(as_matrix(matrix).rows))
    for row in range(matrix.first, matrix.last + 1):
        target, source = (
            element(machine, matrix, [row, machine.known_whole(column)]),
            element(machine, vector, [row]),
        )
        assert isinstance(target, Cell) and isinstance(source, Cell)
        machine.write(
            target.storage, target.index, machine.converted(source.storage[source.index], target.kind)
        )


@method("rowfill_seqadd")
def _rowfill_seqadd(machine: Machine, matrix: Array, row: Value, start: Value, step: Value) -> None:
    _fill_seqadd(machine, as_matrix(matrix).row(machine.known_whole(row)), start, step)


@method("colfill_seqadd")
def _colfill_seqadd(machine: Machine, matrix: Array, column: Value, start: Value, step: Value) -> None:
    _colfill(machine, matrix, column, _sequence(machine, matrix, start, step))
