"""A template as programs: its objective with the gradient, its results, and the guards under which they hold."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mcbe_admb.data import Shaped, TemplateData, shaped
from mcbe_admb.errors import Place, TemplateError
from mcbe_admb.files import Files, in_memory
from mcbe_admb.meaning.surroundings import Word
from mcbe_admb.session import Session, without_collection
from mcbe_admb.tape.gradient import gradient
from mcbe_admb.tape.graph import Real
from mcbe_admb.tape.program import Program, compile_program

Floats = NDArray[np.float64]


class ResultError(TemplateError):
    """An expression that was asked for cannot be worked out."""

    def __init__(self, name: str, message: str) -> None:
        super().__init__(message)
        self.name = name


@dataclass(frozen=True)
class Parameters:
    """The estimated parameters, in the template's order. A missing bound is infinite."""

    names: tuple[str, ...]
    start: Floats
    lower: Floats
    upper: Floats
    phase: NDArray[np.int64]
    centred_with: tuple[str, ...]
    """The `dev_vector` that each is in, or ""."""


@dataclass(frozen=True)
class Results:
    """A program whose outputs are named arrays."""

    program: Program
    shapes: dict[str, tuple[int, ...]]
    first_indices: dict[str, tuple[int, ...]]

    def named(self, outputs: Floats) -> dict[str, Floats]:
        """Splits the last axis of the outputs."""
        arrays, start = {}, 0
        for name, shape in self.shapes.items():
            size = int(np.prod(shape))
            arrays[name], start = (
                outputs[..., start : start + size].reshape(outputs.shape[:-1] + shape),
                start + size,
            )
        return arrays


@dataclass(frozen=True)
class Recording:
    """Every program takes the same data, in the order of the words given, and the same parameters."""

    parameters: Parameters
    objectives: dict[int, Program]
    """By phase. The outputs are the objective and then its gradient."""
    results: tuple[Results, ...]
    guards: Program
    guard_values: Floats
    """What `guards` gives wherever this recording holds."""
    guard_places: tuple[Place, ...]
    warnings: tuple[str, ...]

    @property
    def guards_need_parameters(self) -> bool:
        """Whether the path can change during a fit, and not only with the data."""
        return len(self.guards.instructions) > self.guards.n_prepared

    @property
    def last_phase(self) -> int:
        return max(self.objectives)


def record(
    data: TemplateData,
    inputs: Mapping[Word, float],
    results: Sequence[Mapping[str, str]] = (),
    at: Floats | None = None,
    is_lenient: bool = False,
) -> Recording:
    """Records the template with `inputs` as variables, along the path that it takes at their values.

    `results` are sets of expressions by name, each to get its own program. With the parameters `at`, only the last
    phase is recorded, along the path there; otherwise all are, along the path at the starting values. `is_lenient`
    leaves out a result that cannot be worked out, which is otherwise a ResultError.
    """
    with without_collection():
        session = Session(data.template, Files(in_memory(data.texts)), inputs)
        machine, last_phase = session.machine, session.surroundings.last_phase
        if at is not None and len(at) != len(session.parameters):
            raise TemplateError(
                "these data change how many parameters the template has", Place(data.template.file)
            )
        session.record_at(session.starts if at is None else at)

        def compiled(outputs: Sequence[Real]) -> Program:
            return compile_program(machine.graph, outputs, session.inputs, session.parameters)

        def with_gradient(objective: Real) -> Program:
            return compiled([objective, *gradient(machine.graph, objective, session.parameters)])

        objectives = {last_phase: with_gradient(session.objective())}
        questions = set(session.surroundings.questions)
        if expressions := [expression for group in results for expression in group.values()]:
            session.report(expressions)
        programs = []
        for group in results:
            values = {}
            for name, expression in group.items():
                with contextlib.suppress(*[ResultError] * is_lenient):
                    values[name] = _result(session, name, expression)
            numbers = [number for value in values.values() for number in value.numbers]
            shapes = {name: value.shape for name, value in values.items()}
            programs.append(
                Results(compiled(numbers), shapes, {name: value.first for name, value in values.items()})
            )
        guards, warnings = list(machine.guards.values()), tuple(session.warnings)
        for phase in range(last_phase - 1, 0, -1) if at is None else ():
            if questions.isdisjoint(("all", phase + 1)):  # Nothing that the template asks has another answer.
                objectives[phase] = objectives[phase + 1]
            else:
                objectives[phase] = with_gradient(session.earlier_objective(phase))
                questions = set(session.surroundings.questions)
        return Recording(
            _parameters(session),
            objectives,
            tuple(programs),
            compiled([guard.node for guard in guards]),
            np.array([guard.value for guard in guards]),
            tuple(guard.place for guard in guards),
            warnings,
        )


def _result(session: Session, name: str, expression: str) -> Shaped:
    try:
        value = shaped(session.value_of(expression))
        return replace(value, numbers=[session.machine.real(number) for number in value.numbers])
    except TemplateError as error:
        raise ResultError(name, error.message) from None


def _parameters(session: Session) -> Parameters:
    estimated = session.estimated
    lower, upper = np.array([[each.lower, each.upper] for each in estimated]).T
    return Parameters(
        names=tuple(each.name for each in estimated),
        start=np.clip(session.starts, lower, upper),
        lower=lower,
        upper=upper,
        phase=np.array([each.phase for each in estimated]),
        centred_with=tuple(each.centred_with for each in estimated),
    )
