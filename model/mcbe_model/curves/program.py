"""Runs the steps that make the curves, forwards for their values and backwards for their adjoints."""

import math

from mcbe_model.compiled.jit import formula, kernel
from mcbe_model.compiled.lanes import Lanes, lanes, spread, total
from mcbe_model.compiled.special import exp
from mcbe_model.compiled.struct import Integers, Integers2, Reals2, Reals3, Struct
from mcbe_model.curves import formulas
from mcbe_model.recruitment import equilibrium_recruits
from mcbe_model.vector import Vector, slot_mean, slot_mean_adjoint, slot_variance, slot_variance_adjoint

# Steps that read the vector, steps that mix ages, and from ADD on, steps that work age by age.
SLOT_MEAN, SLOT_VARIANCE, TABLE, AT_AGE, PEAK, PLACE_OF_PEAK, TOTAL, SURVIVORS = range(8)
ADD, SUBTRACT, MULTIPLY, DIVIDE, EXP, LOG, POWER, SWITCH = range(8, 16)
LOGISTIC, NORMAL, VON_BERTALANFFY, EQUILIBRIUM = range(16, 20)
MAX_OPERANDS = 4


class Curves(Struct):
    """The steps that make the curves, and their values. Step k makes row k of `value`.

    A single number is a row that is the same at all ages.

    The padding repeats the plus group, so that it stays finite; in survivors, and so in numbers, it is 0.
    """

    n_ages: int
    operation: Integers
    option: Integers
    n_operands: Integers
    operands: Integers2
    """Rows; or for the steps that read the vector, the first slot and the one after the last."""
    is_estimated: Integers
    estimated_steps: Integers
    """The steps that depend on an estimated parameter, each after its operands."""
    value: Reals2
    partial: Reals3
    adjoint: Reals2


@formula
def _keep(curves: Curves, k: int, a: int, result: tuple[Lanes, ...]) -> None:
    """Stores a step's value and derivatives. It is written out, since a loop over a tuple compiles to jumps."""
    curves.value[k, a], curves.partial[k, 0, a], last = result[0], result[1], len(result) - 1
    if last > 1:
        curves.partial[k, 1, a] = result[min(2, last)]
    if last > 2:
        curves.partial[k, 2, a] = result[min(3, last)]
    if last > 3:
        curves.partial[k, 3, a] = result[last]


@formula
def _arithmetic(curves: Curves, k: int) -> None:
    """Works out a step that adds, subtracts or multiplies, as most do. Their derivatives need no keeping."""
    operation, first, second = curves.operation[k], curves.operands[k, 0], curves.operands[k, 1]
    for a in lanes(curves.n_ages):
        x, y = curves.value[first, a], curves.value[second, a]
        curves.value[k, a] = x * y if operation == MULTIPLY else x + y if operation == ADD else x - y
        curves.adjoint[k, a] = 0.0


@formula
def _operand_adjoint(curves: Curves, k: int, operand: int) -> None:
    operation, row = curves.operation[k], curves.operands[k, operand]
    if operation > MULTIPLY:
        for a in lanes(curves.n_ages):
            curves.adjoint[row, a] += curves.adjoint[k, a] * curves.partial[k, operand, a]
    elif operation == MULTIPLY:
        for a in lanes(curves.n_ages):
            curves.adjoint[row, a] += curves.adjoint[k, a] * curves.value[curves.operands[k, 1 - operand], a]
    else:
        for a in lanes(curves.n_ages):
            curves.adjoint[row, a] += curves.adjoint[k, a] * (
                -1.0 if operand and operation == SUBTRACT else 1.0
            )


@formula
def _age_by_age(curves: Curves, k: int) -> None:
    operation, rows, value = curves.operation[k], curves.operands, curves.value
    for a in lanes(curves.n_ages):
        curves.adjoint[k, a] = 0.0
        x, y, z, w = value[rows[k, 0], a], value[rows[k, 1], a], value[rows[k, 2], a], value[rows[k, 3], a]
        if operation == DIVIDE:
            _keep(curves, k, a, formulas.quotient(x, y))
        elif operation == EXP:
            _keep(curves, k, a, formulas.exponential(x))
        elif operation == LOG:
            _keep(curves, k, a, formulas.logarithm(x))
        elif operation == POWER:
            _keep(curves, k, a, formulas.power(x, y))
        elif operation == SWITCH:
            _keep(curves, k, a, formulas.switch(x, y, z, w))
        elif operation == LOGISTIC:
            _keep(curves, k, a, formulas.logistic(x, y, z))
        elif operation == NORMAL:
            _keep(curves, k, a, formulas.normal_distribution(x, curves.option[k] == 1))
        elif operation == VON_BERTALANFFY:
            _keep(curves, k, a, formulas.von_bertalanffy(x, y, z, w))
        else:
            _keep(curves, k, a, equilibrium_recruits(curves.option[k], x, y, z))


@formula
def _survivors(curves: Curves, k: int, z: int) -> None:
    """Fills survivors per recruit on 1 January: n₁ = 1, n_{a+1} = n_a·e^−Z_a; the plus group is over 1 − e^−Z."""
    last = curves.n_ages - 1
    for a in lanes(curves.n_ages):
        curves.partial[k, 0, a] = exp(-curves.value[z, a])
    curves.value[k, 0] = alive = 1.0
    for age in range(last):
        curves.value[k, age + 1] = alive = alive * curves.partial[k, 0, age]
    curves.value[k, last] /= -math.expm1(-curves.value[z, last])


@formula
def _survivors_adjoint(curves: Curves, k: int, z: int) -> None:
    last = curves.n_ages - 1
    d_log_older = curves.adjoint[k, last] * curves.value[k, last]
    curves.adjoint[z, last] -= d_log_older / math.expm1(curves.value[z, last])
    for age in range(last - 1, -1, -1):
        curves.adjoint[z, age] -= d_log_older
        d_log_older += curves.adjoint[k, age] * curves.value[k, age]


@formula
def _place_of_peak(curves: Curves, row: int) -> int:
    place, highest = 0, curves.value[row, 0]
    for age in range(curves.n_ages):
        if curves.value[row, age] > highest:
            place, highest = age, curves.value[row, age]
    return place


@formula
def _single_number(curves: Curves, vector: Vector, k: int) -> float:
    operation, source = curves.operation[k], curves.operands[k, 0]
    if operation == SLOT_MEAN:
        return slot_mean(vector, source, curves.operands[k, 1])
    if operation == SLOT_VARIANCE:
        return slot_variance(vector, source, curves.operands[k, 1])
    if operation == AT_AGE:
        return curves.value[source, curves.option[k]]
    if operation == TOTAL:
        summed = 0.0
        for age in range(curves.n_ages):
            summed += curves.value[source, age]
        return summed
    place = _place_of_peak(curves, source)
    return curves.value[source, place] if operation == PEAK else float(place)


@formula
def _single_number_adjoint(curves: Curves, vector: Vector, k: int) -> None:
    operation, source = curves.operation[k], curves.operands[k, 0]
    summed = spread(0.0)
    for a in lanes(curves.n_ages):
        summed += curves.adjoint[k, a]
    d_number = total(summed)
    if operation == SLOT_MEAN:
        slot_mean_adjoint(vector, source, curves.operands[k, 1], d_number)
    elif operation == SLOT_VARIANCE:
        slot_variance_adjoint(vector, source, curves.operands[k, 1], d_number)
    elif operation == AT_AGE:
        curves.adjoint[source, curves.option[k]] += d_number
    elif operation == PEAK:
        curves.adjoint[source, _place_of_peak(curves, source)] += d_number
    elif operation == TOTAL:
        for age in range(curves.n_ages):
            curves.adjoint[source, age] += d_number


@formula
def _table_slot(curves: Curves, k: int, age: int) -> int:
    """The slot of a table's value at this age. It starts at the age `option`, and its ends serve ages beyond."""
    start, stop = curves.operands[k, 0], curves.operands[k, 1]
    return min(start + max(age - curves.option[k], 0), stop - 1)


@kernel
def make_curves(curves: Curves, vector: Vector, estimated_only: bool) -> None:
    """Works out every curve, or only those that depend on an estimated parameter."""
    for position in range(len(curves.estimated_steps if estimated_only else curves.operation)):
        k = curves.estimated_steps[position] if estimated_only else position
        operation = curves.operation[k]
        if operation > MULTIPLY:
            _age_by_age(curves, k)
            continue
        if operation >= ADD:
            _arithmetic(curves, k)
            continue
        if operation == TABLE:
            for age in range(curves.value.shape[1]):
                curves.value[k, age] = vector.value[_table_slot(curves, k, age)]
        elif operation == SURVIVORS:
            _survivors(curves, k, curves.operands[k, 0])
        else:
            number = _single_number(curves, vector, k)
            for a in lanes(curves.n_ages):
                curves.value[k, a] = number
        for a in lanes(curves.n_ages):
            curves.adjoint[k, a] = 0.0


@kernel
def curves_adjoint(curves: Curves, vector: Vector) -> None:
    """The adjoint of `make_curves`. Fixed rows gather adjoints too, but nothing reads them."""
    for position in range(len(curves.estimated_steps) - 1, -1, -1):
        k = curves.estimated_steps[position]
        operation = curves.operation[k]
        if operation >= ADD:
            for operand in range(curves.n_operands[k]):
                if curves.is_estimated[curves.operands[k, operand]]:
                    _operand_adjoint(curves, k, operand)
        elif operation == TABLE:
            for age in range(curves.n_ages):
                vector.adjoint[_table_slot(curves, k, age)] += curves.adjoint[k, age]
        elif operation == SURVIVORS:
            _survivors_adjoint(curves, k, curves.operands[k, 0])
        else:
            _single_number_adjoint(curves, vector, k)
