"""Splits a template into ADMB's sections, and rewrites each as C++ for the parser."""

import re
from collections.abc import Iterator

from mcbe_admb.errors import LimitError, Place, TemplateError, unsupported
from mcbe_admb.files import Files
from mcbe_admb.limits import MAX_TEMPLATE_CHARACTERS
from mcbe_admb.parsing import syntax
from mcbe_admb.parsing.cpp import TOO_DEEP, CppText, parse_expression
from mcbe_admb.parsing.preprocessor import Line, Preprocessor, without_comments
from mcbe_admb.parsing.syntax import Block, Declaration, Function, Statement, Template

_HEADING = re.compile(r"\s*(?:([A-Z_]+)_SECTION|((?:[A-Z_]+_)?FUNCTION(?:_DECLARATION)?))\b(.*)")
_ALIASES = {"PRELIMINARY_CALCULATIONS": "PRELIMINARY_CALCS", "BETWEEN_PHASE": "BETWEEN_PHASES"}
_DECLARING = ("DATA", "PARAMETER")
_RUNNING = ("TOP_OF_MAIN", "PRELIMINARY_CALCS", "BETWEEN_PHASES", "PROCEDURE", "REPORT", "FUNCTION")
_NEVER_RUN = ("RUNTIME", "FINAL", "FUNCTION_DECLARATION")
"""ADMB's own stopping rules, and what it does after a fit."""
_CALCS = re.compile(r"\s*(LOC(?:AL)?_CALC\w*|END_CALC\w*)(.*)")
_DECLARATION = re.compile(r"[\s;]*(\w+)\s+([A-Za-z_]\w*)\s*")
_DECLARE = "_mcbe_declare"

Section = tuple[str, list[Line]]


def parse_template(name: str, files: Files) -> Template:
    file, text = files.read(name)
    if len(text) > MAX_TEMPLATE_CHARACTERS:
        raise LimitError(f"is longer than the limit of {MAX_TEMPLATE_CHARACTERS:,} characters", Place(file))
    template, preprocessor = (
        Template(file, {}, {name: [] for name in _DECLARING}, {}, {}),
        Preprocessor(files),
    )
    # ADMB moves the globals to the top, so their macros hold everywhere.
    for section, lines in sorted(_split(without_comments(file, text)), key=lambda each: each[0] != "GLOBALS"):
        if section not in _NEVER_RUN:
            _add_section(template, section, preprocessor.run(lines, section))
    for needed in (*_DECLARING, "PROCEDURE"):
        if needed not in template.sections:
            raise TemplateError(f"has no {needed}_SECTION; is this a whole ADMB template?", Place(file))
    return template


def _split(lines: list[Line]) -> list[Section]:
    sections: list[Section] = []
    for place, text in lines:
        if heading := _HEADING.fullmatch(text):
            name = _ALIASES.get(heading[1], heading[1]) or heading[2]
            if name not in (*_DECLARING, *_RUNNING, *_NEVER_RUN, "GLOBALS", "INITIALIZATION"):
                is_random = name.startswith(("SEPARABLE", "NORMAL_PRIOR"))
                raise unsupported(heading[0].split()[0] + ", a part of random effects," * is_random, place)
            sections.append((name, [(place, heading[3])]))
        elif sections:
            sections[-1][1].append((place, text))
    for _, own in (section for section in sections if section[0] == "PARAMETER"):
        for place, text in own:
            if random := re.search(r"(?:^|;)\s*(random_effects_\w+)\s+\w", text):
                message = (
                    f"{random[1]}: random effects are not supported; only fixed-effects templates can be run"
                )
                raise TemplateError(message, place)
    return sections


def _add_section(template: Template, section: str, lines: list[Line]) -> None:
    if not lines:
        return
    first, last = lines[0][0], lines[-1][0]
    if section == "INITIALIZATION":
        template.initial_values |= dict(_initial_values(lines))
        return
    if section == "FUNCTION":
        lines = _with_braces(lines)
    elif section != "GLOBALS":
        body = list(_declarations_as_calls(lines)) if section in _DECLARING else lines
        lines = [(first, "void section() {"), *body, (last, "}")]
    contents = list(CppText(lines).contents())
    functions = [part for part in contents if isinstance(part, Function)]
    others = [part for part in contents if isinstance(part, Statement)]
    if section != "GLOBALS" and (others or len(functions) != 1):
        place = others[0].place if others else first
        if others and getattr(others[0], "expression", None) == TOO_DEEP:
            raise LimitError(TOO_DEEP.message, place)
        raise TemplateError("this is not valid C++; look for an unmatched bracket or brace near it", place)
    if section in ("GLOBALS", "FUNCTION"):
        for function in functions:
            template.functions.setdefault(function.name, []).append(function)
    if section != "FUNCTION":
        block = Block(first, others, is_scope=False) if section == "GLOBALS" else functions[0].body
        if section in _DECLARING:
            _restore_declarations(block, template.declarations[section])
        template.sections.setdefault(section, Block(first, [], is_scope=False)).statements.append(block)


def _with_braces(lines: list[Line]) -> list[Line]:
    """A FUNCTION as C++. One with no signature takes and returns nothing, and a signature may take several lines."""
    (place, heading), length = lines[0], 1
    if re.fullmatch(r"\s*\w+\s*;?\s*", heading):
        heading = f"void {heading.strip().rstrip(';')}()"
    elif re.match(r"\s*\w+\s*\(", heading):
        heading = f"void {heading}"
    while heading.count("(") > heading.count(")") and length < min(len(lines), 50):
        heading, length = f"{heading} {lines[length][1]}", length + 1
    return [(place, heading.rstrip().rstrip(";") + " {"), *lines[length:], (lines[-1][0], "}")]


def _initial_values(lines: list[Line]) -> Iterator[tuple[str, tuple[Place, syntax.Expression]]]:
    for place, text in lines:
        if words := text.strip().rstrip(";").split(maxsplit=1):
            if len(words) == 1:
                raise TemplateError(f"{words[0][:40]} has no starting value; give one after its name", place)
            yield words[0], (place, parse_expression(words[1]))


def _declarations_as_calls(lines: list[Line]) -> Iterator[Line]:
    """A declaring section as one piece of C++, since the code between its declarations may enclose them."""
    is_code, pending = False, lines[::-1]
    while pending:
        place, text = pending.pop()
        if marker := _CALCS.fullmatch(text):
            is_code = not marker[1].startswith("END")
            pending.append((place, marker[2]))
        elif is_code:
            yield place, text
        elif (code := text.strip()).startswith("!!CLASS"):
            member = re.fullmatch(r"!!CLASS\s+(\w+)\s+(\w+).*", code)
            yield place, f'{_DECLARE}("{member[1]}", "{member[2]}");' if member else code
        elif code.startswith("!!"):
            yield place, code[2:]
        elif code.strip(";"):
            while text.count("(") > text.count(")") and pending and len(text) < 2000:
                text += pending.pop()[1]
            call, rest = _declaration_as_call(place, text)
            yield place, call
            pending.append((place, rest))


def _declaration_as_call(place: Place, text: str) -> tuple[str, str]:
    """The line's first declaration, and the rest of the line."""
    if not (match := _DECLARATION.match(text)):
        message = (
            f"`{text.strip()[:60]}` is no declaration; put C++ after !! or between LOCAL_CALCS and END_CALCS"
        )
        raise TemplateError(message, place)
    rest, arguments, depth = text[match.end() :], "", 0
    for position, character in enumerate(rest if rest.startswith("(") else ""):
        depth += (character == "(") - (character == ")")
        if depth == 0:
            arguments, rest = rest[1:position].strip(), rest[position + 1 :]
            break
    return f'{_DECLARE}("{match[1]}", "{match[2]}"{", " * bool(arguments)}{arguments});', rest.lstrip("; \t")


def _restore_declarations(statement: Statement, declarations: list[Declaration]) -> Statement:
    """Undoes `_declarations_as_calls` within a parsed section, and lists what it declares."""
    match statement:
        case syntax.Evaluate(
            place,
            syntax.Call(syntax.Name(callee), [syntax.Literal(keyword), syntax.Literal(name), *arguments]),
        ) if callee == _DECLARE:
            declarations.append(Declaration(place, str(keyword), str(name), arguments))
            return declarations[-1]
        case Block():
            statement.statements = [
                _restore_declarations(each, declarations) for each in statement.statements
            ]
        case syntax.If():
            statement.then = _restore_declarations(statement.then, declarations)
            statement.otherwise = _restore_declarations(statement.otherwise, declarations)
    return statement
