"""Takes a template through its sections in ADMB's order, on symbols."""

import contextlib
import gc
from collections.abc import Iterable, Iterator, Mapping
from pathlib import PurePosixPath
from typing import Any

from mcbe_admb.errors import LimitError, Place, TemplateError, unsupported
from mcbe_admb.files import Files
from mcbe_admb.limits import MAX_PARAMETERS
from mcbe_admb.meaning.declarations import Declarer
from mcbe_admb.meaning.interpreter import Interpreter
from mcbe_admb.meaning.machine import CannotSpeculate, Machine
from mcbe_admb.meaning.surroundings import Surroundings, Word
from mcbe_admb.meaning.values import Cell, Value, Whole, vectors_of
from mcbe_admb.parsing.cpp import parse_expression
from mcbe_admb.parsing.effects import names_in, up_to_last_change
from mcbe_admb.parsing.syntax import Template
from mcbe_admb.tape import operations as op
from mcbe_admb.tape.graph import CARRIED, DATA, PARAMETER, Node, Real, leaves

_CENTRING_PENALTY = 10_000.0
_MOST_EVALUATIONS = 4
"""Of the procedure, for values that are left over from the one before to settle."""

State = list[tuple[str, list[Value], list[Value]]]
"""Each variable's name and storage, and a copy of what that held."""


@contextlib.contextmanager
def without_collection() -> Iterator[None]:
    """A graph has no cycles, and searching its nodes for them would take a third of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Session:
    """A template that has read its data, declared its parameters and made its preliminary calculations."""

    def __init__(self, template: Template, files: Files, inputs: Mapping[Word, float]) -> None:
        """Sets the template up.

        `inputs` are the numbers of the data that stay variables, with the values to record at.
        """
        self.template = template
        self.machine = machine = Machine(Place(template.file))
        self.inputs = [machine.graph.new(op.INPUT, (), DATA) for _ in inputs]
        machine.point.known |= zip(self.inputs, inputs.values(), strict=True)
        stem = str(PurePosixPath(template.file).with_suffix(""))
        self.surroundings = Surroundings(machine, files, stem, dict(zip(inputs, self.inputs, strict=True)))
        self.interpreter = Interpreter(machine, self.surroundings, template.functions)
        self.declarer = Declarer(self.interpreter, template)
        self.warnings: list[str] = []

        self._run("GLOBALS")
        machine.members, machine.locals = machine.locals, {}
        self._run("TOP_OF_MAIN")
        self.declarer.run("DATA")
        starts = self.surroundings.open("cifstream", [f"{stem}.pin"])
        self.declarer.run("PARAMETER", starts if starts.file else None)
        if self.declarer.objective is None:
            raise TemplateError("declares no objective_function_value; add one", Place(template.file))
        self._objective = self.declarer.objective
        for name in ("prior_function_value", "likelihood_function_value"):
            machine.members.setdefault(name, Cell([0.0], 0, self._objective.kind))
        self._run("PRELIMINARY_CALCS")

        self.estimated = [each for each in self.declarer.parameters if each.phase > 0]
        if not self.estimated:
            raise TemplateError("estimates no parameter; give one a phase above 0", Place(template.file))
        if len(self.estimated) > MAX_PARAMETERS:
            raise LimitError(
                f"estimates more than the limit of {MAX_PARAMETERS:,} parameters", Place(template.file)
            )
        self.starts = [machine.point.value(each.cell.storage[each.cell.index]) for each in self.estimated]
        self.parameters = [machine.graph.new(op.INPUT, (), PARAMETER) for _ in self.estimated]
        self._prepared, self._evaluations_needed = self._state(), 1

    def _run(self, section: str) -> None:
        self.interpreter.run_section(self.template.sections.get(section))

    def record_at(self, parameters: Any) -> None:
        """Sets the point whose path is followed where a branch needs a guard."""
        self.machine.point.known |= zip(self.parameters, parameters, strict=True)

    def objective(self) -> Real:
        """Runs the last phase's procedure, until what it leaves for its next evaluation changes nothing."""
        self._begin(phase := self.surroundings.last_phase)
        objectives = [self._evaluate(), self._evaluate()]
        while objectives[-1] != objectives[-2] and len(objectives) < _MOST_EVALUATIONS:
            objectives.append(self._evaluate())
        if len(objectives) > 2 or "BETWEEN_PHASES" in self.template.sections:
            settled = self._state()
            self._examine_leftovers(phase, has_settled=objectives[-1] == objectives[-2])
            _restore(settled)
        self._evaluations_needed = len(objectives) - 1
        return objectives[-1]

    def earlier_objective(self, phase: int) -> Real:
        """The objective of an earlier phase, which is taken to settle as soon as the last one's did."""
        self._begin(phase)
        return [self._evaluate() for _ in range(self._evaluations_needed)][-1]

    def report(self, expressions: Iterable[str] | None = None) -> None:
        """Goes on from the last phase's `objective` to what ADMB works out after a fit, or to what these need of it."""
        if "sd" in self.surroundings.questions:
            self.surroundings.is_sd_phase = True
            self._evaluate()
        self.interpreter.may_roll = True
        report = self.template.sections.get("REPORT")
        if report and expressions is not None:
            wanted = names_in([parse_expression(each) for each in expressions])
            report = self.interpreter.guarded(
                lambda: up_to_last_change(report, wanted, self.template.functions)
            )
        self.interpreter.run_section(report)

    def value_of(self, expression: str) -> Value:
        """What an expression in the template's own names now gives. Its errors have no place."""
        self.machine.renew_limits()
        try:
            return self.interpreter.guarded(lambda: self.interpreter.value(parse_expression(expression)))
        except TemplateError as error:
            raise TemplateError(error.message) from None

    def _begin(self, phase: int) -> None:
        _restore(self._prepared)
        self.surroundings.questions.clear()
        self.surroundings.is_sd_phase = self.interpreter.may_roll = False
        for self.surroundings.phase in range(1, phase + 1):
            self._run("BETWEEN_PHASES")
        if "BETWEEN_PHASES" in self.template.sections:
            self.surroundings.questions.add("all")

    def _evaluate(self) -> Real:
        """ADMB takes the mean off a `dev_vector`, and holds that mean at 0 by a penalty."""
        graph, penalty = self.machine.graph, 0.0
        groups: dict[str, list[tuple[Cell, Node]]] = {}
        for parameter, node in zip(self.estimated, self.parameters, strict=True):
            is_active = parameter.phase <= self.surroundings.phase
            groups.setdefault(parameter.centred_with * is_active, []).append((parameter.cell, node))
        for name, members in groups.items():
            mean = (
                graph.divide(graph.total([node for _, node in members]), float(len(members))) if name else 0.0
            )
            penalty = graph.add(penalty, graph.multiply(_CENTRING_PENALTY, graph.multiply(mean, mean)))
            for cell, node in members:
                cell.storage[cell.index] = graph.subtract(node, mean)
        self._objective.storage[0] = 0.0
        self._run("PROCEDURE")
        return graph.add(self._objective.storage[0], penalty)

    def _state(self) -> State:
        return [
            (name, storage, list(storage))
            for name, variable in self.machine.members.items()
            for storage in (
                [variable.storage]
                if isinstance(variable, Cell)
                else (each.storage for each in vectors_of(variable))
            )
        ]

    def _examine_leftovers(self, phase: int, has_settled: bool) -> None:
        """Marks what an evaluation leaves, and sees which marks reach the objective of the next."""
        marks: dict[str, Node] = {}

        def mark_leftovers() -> None:
            for name, storage, before in self._prepared:
                for index, value in enumerate(storage):
                    if value != before[index] and (not has_settled or getattr(value, "stage", DATA) != DATA):
                        if name not in marks:
                            marks[name] = self.machine.graph.new(op.INPUT, (), CARRIED, name)
                        storage[index] = Whole(marks[name]) if type(value) in (int, Whole) else marks[name]

        def names_that_reach_objective() -> str:
            try:
                reached = [node.detail for node in leaves(self._evaluate()) if node.stage == CARRIED]
            except CannotSpeculate:
                reached = ["a variable"]
            return ", ".join(dict.fromkeys(reached))

        mark_leftovers()
        names, place = names_that_reach_objective(), self.template.sections["PROCEDURE"].place
        if not has_settled:
            message = f"the objective changes at every evaluation, since {names or 'a variable'} is never set afresh"
            raise TemplateError(f"{message}; set it at the start of the procedure", place)
        if names:
            self.warnings.append(
                f"The template's objective uses {names} before setting it, and so takes its value from the evaluation "
                "before. mcbe uses the value at the same parameters; move the line that sets it above its first use."
            )
        elif "BETWEEN_PHASES" in self.template.sections and phase > 1:
            mark_leftovers()
            with contextlib.suppress(CannotSpeculate):
                self._run("BETWEEN_PHASES")
                if not (names := names_that_reach_objective()):
                    return
            message = f"using the estimates of one phase ({names or 'in a condition'}) to set up the next"
            raise unsupported(message, self.template.sections["BETWEEN_PHASES"].place)


def _restore(state: State) -> None:
    for _, storage, values in state:
        storage[:] = values
