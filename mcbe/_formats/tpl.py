"""Reads what a template's DATA_SECTION declares, and lays those names and shapes over a .dat.

The template's code is never run. Sizes are worked out from whole numbers, names, + − × ÷ and brackets alone.
"""

import ast
import operator
import re
from collections import Counter
from dataclasses import dataclass, replace

from mcbe._formats.dat import END_MARK, Dat, Field
from mcbe._formats.text import Text

_DIMENSIONS = {"int": 0, "number": 0, "vector": 1, "ivector": 1, "matrix": 2, "imatrix": 2}
_DIMENSIONS |= {"3darray": 3, "4darray": 4}
_WHOLE = ("int", "ivector", "imatrix")
_NOT_CODE = re.compile(r'//.*|/\*[\s\S]*?(?:\*/|\Z)|"(?:[^"\\\n]|\\.)*"|\'.\'')
_STATEMENT = re.compile(
    r"\binit_(?P<kind>\w+)(?P<declared>[^;\n]*)"
    r"|(?:^|!!|(?<=;))[ \t]*(?:(?:const|int|double)[ \t]+)*(?P<name>\w+)[ \t]*=(?P<formula>[^=;\n]+);",
    re.MULTILINE,
)
_DECLARED = re.compile(r"\s+(?P<name>[A-Za-z_]\w*)\s*(?:\((?P<bounds>.*)\))?\s*")
_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}
_MAX_FORMULA = 200


class UnreadableLayoutError(Exception):
    """The template is whole, but lays out its data by code, which only running it would reveal."""


@dataclass(frozen=True)
class Statement:
    """A declaration, with the bounds of its dimensions; or, with no kind, an assignment of one formula."""

    offset: int
    name: str
    kind: str | None
    formulas: tuple[str, ...]


@dataclass(frozen=True)
class Template:
    text: Text
    statements: list[Statement]
    mentioned: frozenset[str]
    """Names that the DATA_SECTION holds more than once."""


def parse_tpl(text: Text) -> Template:
    code = _NOT_CODE.sub(lambda match: re.sub(r".", " ", match[0]), text.content)
    sections = {match[1]: match.start() for match in re.finditer(r"(?m)^[ \t]*([A-Z_]+)_SECTION\b", code)}
    _require_whole(text, code, sections)
    start = sections["DATA"]
    end = min((offset for offset in sections.values() if offset > start), default=len(code))
    statements = [_statement(text, match) for match in _STATEMENT.finditer(code, start, end)]
    names = Counter(re.findall(r"\w+", code[start:end]))
    return Template(text, statements, frozenset(name for name, count in names.items() if count > 1))


def _require_whole(text: Text, code: str, sections: dict[str, int]) -> None:
    missing = [f"{name}_SECTION" for name in ("DATA", "PARAMETER", "PROCEDURE") if name not in sections]
    called = re.findall(r"(?m)^[ \t]*((?:get|evaluate)_\w+)\(\);", code)
    missing += [f"FUNCTION {name}" for name in called if not re.search(rf"(FUNCTION|void).*\b{name}\b", code)]
    if code.count("{") > code.count("}"):
        missing.append("a closing }")
    if missing:
        message = f"the file ends here without {missing[0]}, so it is cut short or damaged; copy it again"
        raise text.error(len(code), message)


def _statement(text: Text, match: re.Match[str]) -> Statement:
    kind = match["kind"]
    if kind is None:
        return Statement(match.start("name"), match["name"], None, (match["formula"],))
    declared = _DECLARED.fullmatch(match["declared"])
    bounds = tuple(declared["bounds"].split(",")) if declared and declared["bounds"] else ()
    if declared is None or kind not in _DIMENSIONS or len(bounds) != 2 * _DIMENSIONS[kind]:
        raise text.error(
            match.start(),
            f"cannot read the declaration {match[0].strip()[:60]!r}; "
            "correct it, or import the other files without the .tpl",
        )
    return Statement(match.start(), declared["name"], kind, bounds)


def lay_out(template: Template, dat: Dat) -> Dat:
    """The .dat with the fields that the template reads from it."""
    known: dict[str, float] = {}
    fields: dict[str, Field] = {}
    position = 0
    for statement in template.statements:
        if statement.kind is None:
            known.pop(statement.name, None)
            if (value := _arithmetic(statement.formulas[0], known)) is not None:
                known[statement.name] = value
            continue
        field = fields[statement.name] = Field(position, _shape(template, statement, known))
        _check_field(template, dat, statement, field)
        if not field.shape:
            known[statement.name] = float(dat.values[position])
        position = field.tokens.stop
    if position < len(dat.values) and not (position and abs(dat.values[position - 1]) == END_MARK):
        raise dat.text.error(
            dat.spans[position][0],
            f"{template.text.file} has read all its data before this line; one of the two files is damaged, "
            "or they belong to different assessments",
        )
    return replace(dat, fields=fields)


def _shape(template: Template, statement: Statement, known: dict[str, float]) -> tuple[int, ...]:
    bounds = []
    for formula in statement.formulas:
        value = _arithmetic(formula, known)
        if value is None:
            message = f"cannot work out {formula.strip()[:40]!r} in the size of {statement.name}"
            names = set(re.findall(r"[A-Za-z_]\w*", formula)) - known.keys()
            if names and names <= template.mentioned:
                raise UnreadableLayoutError(f"line {template.text.line(statement.offset)}: {message}")
            raise template.text.error(statement.offset, f"{message}; correct the declaration")
        bounds.append(int(value))
    return tuple(max(last - first + 1, 0) for first, last in zip(bounds[::2], bounds[1::2], strict=True))


def _check_field(template: Template, dat: Dat, statement: Statement, field: Field) -> None:
    declared = f"{statement.name} ({template.text.file}, line {template.text.line(statement.offset)})"
    if field.tokens.stop > len(dat.values):
        message = f"the file ends here, before all of {declared}; it is cut short, or lacks a number above"
        raise dat.text.error(len(dat.text.content), message)
    for token in field.tokens if statement.kind in _WHOLE else ():
        if dat.values[token] % 1:
            raise dat.text.error(
                dat.spans[token][0],
                f"{declared} must be a whole number, not {dat.values[token]:g}; "
                "a number is missing or extra at or above this line",
            )


def _arithmetic(formula: str, known: dict[str, float]) -> float | None:
    def value(node: ast.expr) -> float:
        match node:
            case ast.Constant(int(number) | float(number)):
                return float(number)
            case ast.Name(name):
                return known[name]
            case ast.UnaryOp(ast.USub(), operand):
                return -value(operand)
            case ast.BinOp(left, sign, right):
                return _OPERATORS[type(sign)](value(left), value(right))
        raise KeyError(node)

    if not re.fullmatch(rf"[\w\s.+\-*/()]{{1,{_MAX_FORMULA}}}", formula) or re.search(
        r"\b[\d.]+[^\W\d]", formula
    ):
        return None
    try:
        result = value(ast.parse(formula.strip(), mode="eval").body)
    except (SyntaxError, KeyError, ArithmeticError):
        return None
    return result if abs(result) < 1e9 else None
