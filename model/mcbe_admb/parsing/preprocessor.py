"""The C preprocessor, as far as templates use it: comments, #include, #define and #ifdef."""

import re
from dataclasses import dataclass

from mcbe_admb.errors import LimitError, Place, TemplateError, unsupported
from mcbe_admb.files import Files
from mcbe_admb.limits import MAX_EXPANDED_TOKENS, MAX_NESTING, MAX_TEMPLATE_CHARACTERS

Line = tuple[Place, str]

QUOTED = r"\"(?:[^\"\\\n]|\\.)*+\"|'(?:[^'\\\n]|\\.){1,2}'"
_COMMENT = re.compile(rf"({QUOTED})|//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)")
_TOKEN = re.compile(rf"{QUOTED}|\w+|##|\s+|.")
_DIRECTIVE = re.compile(r"\s*#\s*(\w*)\s*(.*)")
_DEFINITION = re.compile(r"(\w+)(?:\(([^)]*)\))?(.*)")
_LIBRARIES = re.compile(r"admb2r|admodel|statslib|contrib|fvar|qfclib", re.IGNORECASE)
"""Headers whose names are either built in or only write reports."""


def without_comments(file: str, text: str) -> list[Line]:
    text = _COMMENT.sub(lambda match: match[1] or " " + "\n" * match[0].count("\n"), text.replace("\x1a", ""))
    return [(Place(file, number), line) for number, line in enumerate(text.split("\n"), start=1)]


@dataclass(frozen=True)
class _Macro:
    parameters: list[str] | None
    body: list[str]


class Preprocessor:
    """Works through a template's sections in turn, and remembers the macros that they define."""

    def __init__(self, files: Files) -> None:
        self._files = files
        self._macros: dict[str, _Macro] = {}
        self._tokens_added = self._characters_included = 0

    def run(self, lines: list[Line], section: str, depth: int = 0) -> list[Line]:
        kept: list[Line] = []
        conditions: list[bool] = []
        pending = lines[::-1]
        while pending:
            place, text = pending.pop()
            while text.rstrip().endswith("\\") and pending:
                text = text.rstrip()[:-1] + pending.pop()[1]
            try:
                if directive := _DIRECTIVE.fullmatch(text):
                    word, rest = directive[1], directive[2].strip()
                    if not self._follow_condition(word, rest, conditions) and all(conditions):
                        kept += self._obey(word, rest, section, depth)
                elif all(conditions):
                    while self._macros and pending and self._ends_within_macro(text):
                        text += " " + pending.pop()[1]
                    kept.append(
                        (place, "".join(self._expand(_TOKEN.findall(text))) if self._macros else text)
                    )
            except TemplateError as error:
                error.place = error.place or place
                raise
        return kept

    def _follow_condition(self, word: str, rest: str, conditions: list[bool]) -> bool:
        """Whether this directive is one of #if and its kin."""
        if word in ("ifdef", "ifndef"):
            conditions.append((rest in self._macros) == (word == "ifdef"))
        elif word == "if":
            defined = re.fullmatch(r"(!?)\s*defined[\s(]*(\w+)[\s)]*", rest)
            if not (defined or rest in ("0", "1")):
                raise unsupported("#if with this condition")
            conditions.append((defined[2] in self._macros) != bool(defined[1]) if defined else rest == "1")
        elif word == "elif":
            raise unsupported("#elif")
        elif word in ("else", "endif"):
            if not conditions:
                raise TemplateError(f"#{word} has no #if in its section; remove it")
            held = conditions.pop()
            conditions += [not held] * (word == "else")
        else:
            return False
        return True

    def _obey(self, word: str, rest: str, section: str, depth: int) -> list[Line]:
        if word == "include":
            return self._include(rest, section, depth)
        if word == "define" and (match := _DEFINITION.fullmatch(rest)):
            parameters = None if match[2] is None else re.findall(r"\w+", match[2])
            self._macros[match[1]] = _Macro(parameters, _TOKEN.findall(match[3].strip()))
        elif word == "undef":
            self._macros.pop(rest, None)
        elif word not in ("pragma", ""):
            raise unsupported(f"#{word}")
        return []

    def _include(self, target: str, section: str, depth: int) -> list[Line]:
        """What a report includes only writes files. A missing header matters only if something in it is called."""
        name = target.strip('<>"; \t')
        if section == "REPORT" or _LIBRARIES.search(name):
            return []
        if section == "GLOBALS":
            file = None if target.startswith("<") and "/" in name else self._files.look_for(name)
        else:
            file = self._files.read(name)
        if file is None:
            return []
        self._characters_included += len(file[1])
        if depth >= MAX_NESTING or self._characters_included > MAX_TEMPLATE_CHARACTERS:
            limits = f"{MAX_NESTING} deep and {MAX_TEMPLATE_CHARACTERS:,} characters"
            raise LimitError(f"included files go past the limits of {limits}; does one include itself?")
        return self.run(without_comments(*file), section, depth + 1)

    def _ends_within_macro(self, text: str) -> bool:
        if text.count("(") <= text.count(")") or len(text) > 10_000:
            return False
        tokens = _TOKEN.findall(text)
        is_called = any(self._macros[token].parameters for token in tokens if token in self._macros)
        return is_called and tokens.count("(") > tokens.count(")")

    def _expand(self, tokens: list[str], within: tuple[str, ...] = ()) -> list[str]:
        expanded: list[str] = []
        position = 0
        while position < len(tokens):
            token, position = tokens[position], position + 1
            macro = None if token in within else self._macros.get(token)
            arguments: list[list[str]] | None = []
            if macro and macro.parameters is not None:
                arguments, position = _arguments(tokens, position)
            if macro is None or arguments is None:
                expanded.append(token)
                continue
            body = self._substituted(macro, arguments, within)
            self._tokens_added += len(body) + 1
            if self._tokens_added > MAX_EXPANDED_TOKENS or len(within) >= MAX_NESTING:
                limits = f"{MAX_NESTING} deep and {MAX_EXPANDED_TOKENS:,} words"
                raise LimitError(f"the macro {token} goes past the limits of {limits}")
            expanded += [" ", *self._expand(body, (*within, token)), " "]
        return expanded

    def _substituted(self, macro: _Macro, arguments: list[list[str]], within: tuple[str, ...]) -> list[str]:
        given = dict(zip(macro.parameters or (), arguments, strict=False))
        body: list[str] = []
        for token in macro.body:
            if token in given and body[-1:] == ["#"]:
                text = "".join(given[token]).strip()
                body[-1] = '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
            elif token in given:
                body += given[token] if "##" in macro.body else self._expand(given[token], (*within, ""))
            else:
                body.append(token)
            if len(body) > MAX_EXPANDED_TOKENS:
                return body
        if "##" not in body:
            return body
        return _TOKEN.findall("".join(piece.strip() for piece in "".join(body).split("##")))


def _arguments(tokens: list[str], position: int) -> tuple[list[list[str]] | None, int]:
    """A macro's arguments and the position after them; None if no bracket follows its name."""
    arguments: list[list[str]] = [[]]
    depth = 0
    for after in range(position, len(tokens)):
        token = tokens[after]
        if depth == 0 and token != "(" and not token.isspace():
            break
        depth += (token == "(") - (token == ")")
        if depth == 0 and token == ")":
            return arguments, after + 1
        if depth == 1 and token == ",":
            arguments.append([])
        elif depth > (token == "("):
            arguments[-1].append(token)
    return None, position
