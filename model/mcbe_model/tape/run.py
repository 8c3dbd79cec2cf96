"""Runs a program's instructions: on single numbers, or on eight iterations of a loop at once."""

from typing import Annotated, Any

import numpy as np
from numba import types

from mcbe_model.compiled.jit import entry, formula, kernel
from mcbe_model.compiled.lanes import WIDTH, lanes, lanes_at
from mcbe_model.compiled.struct import Integers, Integers2, Reals, Reals2, Struct
from mcbe_model.tape import codes
from mcbe_model.tape.codes import CODE, COUNT, FIRST_OPERAND, FIRST_SLOT, TERMS
from mcbe_model.tape.functions import apply_function

Slots = Annotated[Any, types.uint32[::1]]


class Tape(Struct):
    """A program with room for its values. Each instruction writes to the slots after those of the one before."""

    n_data: int
    n_prepared: int
    values: Reals
    instructions: Integers2
    operands: Slots
    outputs: Integers
    scratch: Reals2


@formula
def _combined(code: int, a: float, b: float) -> float:
    if code == codes.DIVIDE:
        return a / b
    if code == codes.MASKED_PRODUCT:
        return 0.0 if a == 0 else a * b
    if code == codes.LARGER:
        return b if a < b else a
    if code == codes.LESS:
        return 1.0 if a < b else 0.0
    if code == codes.LESS_OR_EQUAL:
        return 1.0 if a <= b else 0.0
    if code == codes.EQUAL:
        return 1.0 if a == b else 0.0
    return np.power(a, b)


@formula
def _products(values: Reals, operands: Slots, first: int, count: int, terms: int) -> None:
    """Each slot gets a·b + c·d + …, with this many terms."""
    for i in range(count):
        summed = values[operands[2 * terms * i]] * values[operands[2 * terms * i + 1]]
        for term in range(terms * i + 1, terms * i + terms):
            summed += values[operands[2 * term]] * values[operands[2 * term + 1]]
        values[first + i] = summed


@kernel
def _function(tape: Tape, code: int, first: int, count: int) -> None:
    """Takes its arguments from the first row of `scratch`."""
    apply_function(code, count, tape.scratch[0], tape.values[first:], tape.scratch[1])
    slopes = tape.values[first + count :]
    for i in lanes(count):
        slopes[i] = tape.scratch[1, i]


@entry
def run(tape: Tape, start: int, stop: int) -> None:
    """Runs the instructions from `start` up to `stop`."""
    values, table = tape.values, tape.instructions
    for k in range(start, stop):
        code, first, count, terms = table[k, CODE], table[k, FIRST_SLOT], table[k, COUNT], table[k, TERMS]
        operands = tape.operands[table[k, FIRST_OPERAND] :]
        if code == codes.PRODUCTS:
            # A length that the compiler knows spares each sum its loop.
            if terms == 1:
                _products(values, operands, first, count, 1)
            elif terms == 2:
                _products(values, operands, first, count, 2)
            elif terms == 3:
                _products(values, operands, first, count, 3)
            elif terms == 16:
                _products(values, operands, first, count, 16)
            else:
                _products(values, operands, first, count, terms)
        elif code == codes.SELECT:
            for i in range(count):
                values[first + i] = values[operands[3 * i + 1 + (values[operands[3 * i]] == 0)]]
        elif code < codes.SELECT:
            for i in range(count):
                values[first + i] = _combined(code, values[operands[2 * i]], values[operands[2 * i + 1]])
        else:
            for i in range(count):
                tape.scratch[0, i] = values[operands[i]]
            _function(tape, code, first, count)


@entry
def objective(tape: Tape, parameters: Reals, gradient: Reals) -> float:
    """Runs a prepared program whose outputs are an objective and then its gradient."""
    n = len(tape.outputs) - 1
    for i in range(n):
        tape.values[tape.n_data + i] = parameters[i]
    run(tape, tape.n_prepared, len(tape.instructions))
    for i in range(n):
        gradient[i] = tape.values[tape.outputs[i + 1]]
    return tape.values[tape.outputs[0]]


@kernel
def _run_in_lanes(tape: Tape, start: int, stop: int) -> None:
    """Like `run`, for a tape whose slots each hold eight numbers."""
    values, table = tape.values, tape.instructions
    for k in range(start, stop):
        code, count, terms = table[k, CODE], table[k, COUNT], table[k, TERMS]
        first, operands = WIDTH * table[k, FIRST_SLOT], tape.operands[table[k, FIRST_OPERAND] :]
        if code == codes.PRODUCTS:
            for i in range(count):
                own = operands[2 * terms * i :]
                summed = values[lanes_at(own[0])] * values[lanes_at(own[1])]
                for term in range(1, terms):
                    summed += values[lanes_at(own[2 * term])] * values[lanes_at(own[2 * term + 1])]
                values[lanes_at(first + WIDTH * i)] = summed
        elif code == codes.DIVIDE:
            for i in range(count):
                quotient = values[lanes_at(operands[2 * i])] / values[lanes_at(operands[2 * i + 1])]
                values[lanes_at(first + WIDTH * i)] = quotient
        elif code <= codes.SELECT:
            for i in range(count):
                for lane in range(WIDTH):
                    if code == codes.SELECT:
                        chosen = 3 * i + 1 + (values[operands[3 * i] + lane] == 0)
                        value = values[operands[chosen] + lane]
                    else:
                        value = _combined(
                            code, values[operands[2 * i] + lane], values[operands[2 * i + 1] + lane]
                        )
                    values[first + WIDTH * i + lane] = value
        else:
            for i in range(count):
                tape.scratch[0, lanes_at(WIDTH * i)] = values[lanes_at(operands[i])]
            _function(tape, code, first, WIDTH * count)


@entry
def run_loop(body: Tape, outer: Reals, columns: Integers2, first_slot: int) -> None:
    """Runs a loop's body for all its iterations. `columns` says where in `outer` each finds its own inputs."""
    n = columns.shape[1]
    _run_in_lanes(body, 0, body.n_prepared)
    for start in range(0, n, WIDTH):
        for column in range(len(columns)):
            for lane in range(WIDTH):
                slot = WIDTH * (body.n_data + column) + lane
                body.values[slot] = outer[columns[column, min(start + lane, n - 1)]]
        _run_in_lanes(body, body.n_prepared, len(body.instructions))
        for result in range(len(body.outputs)):
            for lane in range(min(WIDTH, n - start)):
                outer[first_slot + result * n + start + lane] = body.values[body.outputs[result] + lane]
