"""Carries out the declarations of DATA_SECTION and PARAMETER_SECTION."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from mcbe_admb.errors import LimitError, TemplateError, unsupported
from mcbe_admb.limits import MAX_PARAMETERS, MAX_PHASE
from mcbe_admb.meaning.arrays import allocate, at_index, construct
from mcbe_admb.meaning.interpreter import Interpreter
from mcbe_admb.meaning.surroundings import STREAM_TYPES, Source, Word
from mcbe_admb.meaning.values import CONSTANT, OTHER, VARIABLE, WHOLE, Array, Cell, Value, Vector, cells_of
from mcbe_admb.parsing.syntax import Declaration, Template

_KEYWORD = re.compile(
    r"(?P<role>init_|sdreport_|likeprof_)?(?P<bounded>bounded_)?(?P<centred>dev_)?"
    r"(?P<shape>int|number|adstring|i?vector|i?matrix|i?[3-7]d?_?array)(?P<by_row>_vector|_matrix)?"
)
_RANKS = {"int": 0, "number": 0, "adstring": 0, "vector": 1, "matrix": 2, None: 0}
_OBJECTIVE = "objective_function_value"


@dataclass(frozen=True)
class Parameter:
    """One number that may be estimated."""

    name: str
    """As the template would name it, such as `log_dev(1982)`."""
    cell: Cell
    lower: float
    upper: float
    phase: int
    """Below 0 if it is never estimated."""
    centred_with: str = ""
    """The name of its `dev_vector`, if it is in one."""


@dataclass(frozen=True)
class _Form:
    """What a declaration's keyword says."""

    kind: int
    rank: int
    is_init: bool = False
    is_bounded: bool = False
    is_centred: bool = False


def _form(declaration: Declaration, section: str) -> _Form:
    if declaration.keyword == _OBJECTIVE:
        return _Form(VARIABLE, 0)
    if declaration.keyword in STREAM_TYPES:
        return _Form(OTHER, 0)
    if not (match := _KEYWORD.fullmatch(declaration.keyword)):
        raise unsupported(f"the declaration {declaration.keyword}", declaration.place)
    shape, rows = match["shape"], match["by_row"] and match["by_row"][1:]
    rank = (
        int(digit[0])
        if (digit := re.findall(r"\d", shape))
        else _RANKS[shape if shape == "int" else shape.lstrip("i")]
    )
    kind = (
        OTHER
        if shape == "adstring"
        else WHOLE
        if shape[0] == "i"
        else CONSTANT
        if section == "DATA"
        else VARIABLE
    )
    return _Form(
        kind, rank + _RANKS[rows], match["role"] == "init_", bool(match["bounded"]), bool(match["centred"])
    )


class Declarer:
    """Runs the two declaring sections, and keeps what they declare."""

    def __init__(self, interpreter: Interpreter, template: Template) -> None:
        self._interpreter, self._machine, self._template = interpreter, interpreter.machine, template
        self.fields: dict[str, tuple[Cell | Array, list[Word]]] = {}
        """Each `init_` variable of the data, and the words that it was read from."""
        self.parameters: list[Parameter] = []
        self.objective: Cell | None = None
        self._starts: Source | None = None

    def run(self, section: str, starts: Source | None = None) -> None:
        """Makes a section's declarations and runs its code. `starts` is a file of the parameters' starting values."""
        self._starts = starts
        # They are members of one C++ class, so each exists before its own line.
        for declaration in self._template.declarations[section]:
            form = _form(declaration, section)
            self._machine.members[declaration.name] = allocate(
                self._machine, form.kind, form.rank, (), declaration.name
            )
        self._interpreter.declare = lambda declaration: self._declare(declaration, section)
        self._interpreter.run_section(self._template.sections[section])

    def _declare(self, declaration: Declaration, section: str) -> None:
        machine, surroundings, name = self._machine, self._interpreter.surroundings, declaration.name
        machine.irreversibly()
        form, arguments = (
            _form(declaration, section),
            [self._interpreter.value(each) for each in declaration.arguments],
        )
        if declaration.keyword in STREAM_TYPES:
            machine.members[name] = Cell([surroundings.open(declaration.keyword, arguments)], 0, OTHER)
            return
        is_parameter = form.is_init and section == "PARAMETER"
        bounds = arguments[: 2 * form.rank] if is_parameter else arguments
        if form.rank == 1 and len(bounds) == 1 and not is_parameter:
            machine.members[name] = construct(
                machine, ("ivector", "dvector", "dvar_vector")[form.kind], bounds, name
            )
        elif form.rank:
            machine.members[name] = allocate(machine, form.kind, form.rank, bounds, name)
        variable = machine.members[name]
        if declaration.keyword == _OBJECTIVE and isinstance(variable, Cell):
            self.objective = variable
        elif is_parameter:
            self._add_parameters(name, variable, form, arguments[len(bounds) :])
        elif form.is_init:
            words = surroundings.read_into(surroundings.data, variable, name)
            if form.kind != OTHER:
                self.fields[name] = variable, words

    def _add_parameters(self, name: str, variable: Cell | Array, form: _Form, settings: list[Value]) -> None:
        machine, surroundings = self._machine, self._interpreter.surroundings
        if form.is_bounded and len(settings) == 1 and isinstance(settings[0], Vector):
            settings = settings[0].numbers()[:3]
        if form.kind != VARIABLE or len(settings) - 2 * form.is_bounded not in (0, 1):
            wanted = "its bounds and a phase" if form.is_bounded else "at most a phase"
            raise TemplateError(
                f"the parameter {name} must be real, and takes {wanted} after its indices; correct it"
            )
        if not form.is_bounded:
            settings = [-math.inf, math.inf, *settings]
        place, start = self._template.initial_values.get(name, (machine.place, None))
        given = [*[*settings, 1][:3], start and self._interpreter.value(start)]
        for indices, cell in cells_of(variable):
            lower, upper, phase, value = _for_element(given, indices)
            lower, upper = (machine.known(machine.real(bound)) for bound in (lower, upper))
            phase = machine.known_whole(phase) or 1
            if not lower <= upper or phase > MAX_PHASE:
                message = f"{name} has bounds {lower:g} to {upper:g} and phase {phase}"
                raise TemplateError(
                    f"{message}; give the lower bound first, and a phase of at most {MAX_PHASE}"
                )
            cell.storage[cell.index] = self._start(value, lower, upper)
            label = f"{name}({','.join(map(str, indices))})" if indices else name
            self.parameters.append(Parameter(label, cell, lower, upper, phase, name * form.is_centred))
            surroundings.phases[id(cell.storage), cell.index] = phase
            if len(self.parameters) > 100 * MAX_PARAMETERS:
                raise LimitError(f"{name} goes far past the limit of {MAX_PARAMETERS:,} parameters", place)
        if self._starts:
            surroundings.read_into(self._starts, variable, name)

    def _start(self, given: Value, lower: float, upper: float) -> Value:
        """ADMB starts from the middle of the bounds, unless a value is given that lies between them."""
        if math.isinf(lower) or math.isinf(upper):
            return self._machine.real(0 if given is None else given)
        if given is None:
            return (lower + upper) / 2
        graph, value = self._machine.graph, self._machine.real(given)
        return graph.select(
            graph.multiply(graph.less(lower, value), graph.less(value, upper)), value, (lower + upper) / 2
        )


def _for_element(settings: list[Value], indices: tuple[int, ...]) -> Iterator[Value]:
    for setting in settings:
        for index in indices:
            setting = at_index(setting, index)
        yield setting
