"""What a template finds around it: its input files, the state of ADMB's optimiser, and names from headers."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from mcbe_admb.datafile import DataFile
from mcbe_admb.errors import TemplateError, unsupported
from mcbe_admb.files import Files
from mcbe_admb.meaning.machine import Machine
from mcbe_admb.meaning.values import OTHER, WHOLE, Array, Cell, Sink, Source, Value, cells_of
from mcbe_admb.tape.graph import Node

Word = tuple[str, int]
"""A number of the data: its file, and its position among that file's words."""

_SINKS = ("ofstream", "uostream", "ostream", "ostringstream")
STREAM_TYPES = (*_SINKS, "ifstream", "cifstream")
_SINK = Sink()
_CONSTANTS: dict[str, Value] = {
    **dict.fromkeys(("cout", "cerr", "clog", "report"), _SINK),
    **dict.fromkeys(("PI", "M_PI"), math.pi),
    **dict.fromkeys(("ios::app", "ios::out", "ios::trunc", "CLOCKS_PER_SEC", "argc", "ad_comm::argc"), 1),
    **dict.fromkeys(("argv", "ad_comm::argv", "objective_function_value::pobjfun", "endl"), ""),
    "missing": -99999.0,  # From admb2r, the writer of R's files.
    "gmax": math.nan,
}
_WITHOUT_EFFECT = frozenset(
    (
        *("RETURN_ARRAYS_INCREMENT", "RETURN_ARRAYS_DECREMENT", "save_gradients", "printf", "ad_printf"),
        *("time", "clock", "difftime", "ctime", "initial_params::nvarcalc"),
    )
)
_WRITERS = ("gradient_structure::", "wrt_r_", "open_r_", "close_r_")
"""The beginnings of the names of functions that only size ADMB's memory, or write R's files."""
_FORBIDDEN = (
    "system",
    "popen",
    "exec",
    "execl",
    "execv",
    "execvp",
    "fork",
    "fopen",
    "remove",
    "rename",
    "getenv",
)


class Surroundings:
    def __init__(self, machine: Machine, files: Files, stem: str, inputs: Mapping[Word, Node]) -> None:
        """`inputs` are the symbols that stand for the numbers that trials change."""
        self._machine, self._files, self._stem, self._inputs = machine, files, stem, inputs
        self.data_files: dict[str, DataFile] = {}
        self.data = self._source(f"{stem}.dat")
        """What `init_` declarations read."""
        self.phases: dict[tuple[int, int], int] = {}
        """The phase of each parameter, by the identity of its storage and its index there."""
        self.phase, self.is_sd_phase = 1, False
        self.questions: set[int | str] = set()
        """The phases that the template has compared the present one with; "all" or "sd" for other questions."""
        self._settings = {"arrmblsize": Cell([0], 0, WHOLE)}

    @property
    def last_phase(self) -> int:
        return max([1, *self.phases.values()])

    def name(self, name: str) -> Value:
        if name.endswith("global_datafile"):
            return self.data
        if name.endswith("adprogram_name"):
            return self._stem
        if name in ("initial_params::current_phase", "initial_params::mc_phase", "initial_params::sd_phase"):
            return self.call(name.partition("::")[2], list)
        if name == "cin":
            raise unsupported("reading from the keyboard")
        if name not in _CONSTANTS and name not in self._settings:
            raise TemplateError(f"{name} is not declared, or is a part of ADMB that is not supported")
        return self._settings.get(name) or _CONSTANTS[name]

    def call(self, name: str, arguments: Callable[[], list[Value]]) -> Value:
        match name:
            case "active":
                return self._is_active(arguments())
            case "last_phase":
                return self._has_reached(self.last_phase)
            case "current_phase":
                self.questions.add("all")
                return self.phase
            case "sd_phase":
                self.questions.add("sd")
                return int(self.is_sd_phase)
            case "mceval_phase" | "mc_phase":
                return 0
            case "option_match":  # There is no command line.
                return -1
            case "ad_comm::change_datafile_name":
                self._machine.irreversibly()
                self.data = self._source(_file_name(arguments()))
                return None
            case "exit" | "ad_exit" | "abort":
                raise TemplateError(
                    "the template stops itself here; see what it tests just above, and mend the data"
                )
            case _ if name in _WITHOUT_EFFECT or name.startswith(_WRITERS):
                return 0
            case _ if name in _FORBIDDEN:
                raise TemplateError(
                    f"{name} is refused: a template may start and write nothing; remove this call"
                )
            case _ if "rand" in name:
                raise unsupported(f"{name}, which draws random numbers,")
        raise TemplateError(f"{name} is not declared, or is a function of ADMB that is not supported")

    def _has_reached(self, phase: int) -> int:
        self.questions.add(phase)
        return int(self.phase >= phase)

    def _is_active(self, arguments: list[Value]) -> int:
        if len(arguments) != 1 or not isinstance(arguments[0], Cell | Array):
            raise TemplateError("active takes one parameter; correct it")
        for _, cell in cells_of(arguments[0]):
            phase = self.phases.get((id(cell.storage), cell.index), -1)
            return self._has_reached(phase) if phase > 0 else 0
        return 0

    def open(self, type_name: str, arguments: list[Value]) -> Value:
        if len(arguments) == 1 and isinstance(arguments[0], Sink | Source):
            return arguments[0]
        return _SINK if type_name in _SINKS else self._source(_file_name(arguments))

    def _source(self, name: str) -> Source:
        """A data file to read from. Like ADMB, it minds a missing file only when something is read from it."""
        if (file := self._files.look_for(name)) is None:
            return Source(None, name)
        if file[0] not in self.data_files:
            self.data_files[file[0]] = DataFile(*file)
        return Source(self.data_files[file[0]], name)

    def read_into(self, source: Source, target: Cell | Array, purpose: str = "") -> list[Word]:
        """Fills a variable or an array from a file, and says which words it took."""
        machine, file, words = self._machine, source.file, list[Word]()
        machine.irreversibly()
        purpose = purpose or getattr(target, "name", "") or f"line {machine.place.line} of the template"
        for _, cell in cells_of(target):
            if file is None:
                raise TemplateError(
                    f'there is no file "{source.name}" in the template\'s folder; copy it there'
                )
            words.append(word := (file.name, source.position))
            value: Any = (file.word if cell.kind == OTHER else file.number)(source.position, purpose)
            if cell.kind != OTHER and word in self._inputs:
                value = self._inputs[word]
            cell.storage[cell.index] = machine.converted(value, cell.kind)
            source.position += 1
        machine.spend(len(words))
        return words


def _file_name(arguments: list[Value]) -> str:
    name = arguments[0] if arguments else None
    name = name.storage[name.index] if isinstance(name, Cell) else name
    if not isinstance(name, str):
        raise TemplateError("the name of a file is needed here; correct it")
    return name
