"""Turns C++ into the syntax tree, by way of tree-sitter."""

import re
from collections.abc import Iterator

import tree_sitter_cpp
from tree_sitter import Language, Node, Parser

from mcbe_admb.errors import Place
from mcbe_admb.parsing import syntax
from mcbe_admb.parsing.preprocessor import QUOTED, Line
from mcbe_admb.parsing.syntax import Block, Expression, Function, Local, Refusal, Statement

_LANGUAGE = Language(tree_sitter_cpp.language())
_SCALAR_TYPES = r"int|long|short|unsigned|size_t|bool|char|double|float|dvariable|prevariable|void"
_WORDS = {"and": "&&", "or": "||", "not": "!"}
_LESS, _CONVERT = " <=/*<*/", "_mcbe_to_"
_AMBIGUITY = re.compile(
    rf"(?P<quoted>{QUOTED})"
    r"|static_cast\s*<[\w\s]*?(?P<cast>\w+)\s*>"
    r"|\b(?P<conversion>int|long|double|float|bool)(?=\s*\()"
    r"|(?P<less>(?<!<)<(?![<=]))"
    r"|(?P<before>[-+*/=(,<>&|?:!]\s*|\breturn\s*)"
    rf"\(\s*(?!(?:{_SCALAR_TYPES})\b)(?P<name>[A-Za-z_]\w*)\s*\)"
)
TOO_DEEP = Refusal("something here, or in the section that starts here, is nested too deeply; split it")
_ESCAPES = {"n": "\n", "t": "\t", "0": ""}


def _unambiguous(text: str) -> str:
    """The same code in words that a parser cannot misread, though it knows no types.

    Without this, `a<b || c>(d)` could be a call of a C++ template, and `(a)-b` or `(int(a)…` a cast.
    """

    def reworded(match: re.Match[str]) -> str:
        if type_name := match["cast"] or match["conversion"]:
            return _CONVERT + type_name
        if match["less"]:
            return _LESS
        return match["quoted"] or f"{match['before']} {match['name']} "

    return _AMBIGUITY.sub(reworded, text)


def _text(node: Node | None) -> str:
    return (node.text or b"").decode() if node else ""


def _parts(node: Node) -> list[Node]:
    return [child for child in node.named_children if child.type != "comment"]


def _excerpt(text: str) -> str:
    return " ".join(text.replace(_LESS, "<").replace(_CONVERT, "").split())[:60]


def _refusal(node: Node) -> Refusal:
    excerpt = _excerpt(_text(node))
    if node.has_error:
        return Refusal(f"this is not valid C++ (`{excerpt}`); correct it")
    return Refusal(f"a {node.type.replace('_', ' ')} (`{excerpt}`) is not supported; rewrite this without it")


def _type_name(node: Node | None) -> str:
    """The last word of a type, which tells whole numbers from reals: `unsigned long` is `long`."""
    return (re.findall(r"\w+", re.sub(r"\bconst\b", "", _text(node))) or ["void"])[-1]


def _number(text: str) -> Expression:
    text = text.lower()
    try:
        if re.fullmatch(r"[-+]?(0x[0-9a-f]+|\d+)[ul]*", text):
            digits = text.rstrip("ul")
            return syntax.Literal(int(digits, 8 if re.fullmatch(r"[-+]?0\d+", digits) else 0))
        return syntax.Literal(float(text.rstrip("fl")))
    except ValueError:
        return Refusal(f"{text[:40]} is not a number; correct it")


def _expression(node: Node | None) -> Expression:
    if node is None:
        return Refusal("something is missing here; correct it")
    field = node.child_by_field_name
    operator = _text(field("operator"))
    operator = _WORDS.get(operator, operator)
    match "error" if node.has_error else node.type:
        case "identifier" | "qualified_identifier" | "primitive_type":
            return syntax.Name(re.sub(rf"\s|^(std::|::|{_CONVERT})", "", _text(node)))
        case "number_literal":
            return _number(_text(node))
        case "true" | "false" | "null":
            return syntax.Literal(int(node.type == "true"))
        case "string_literal" | "char_literal" | "concatenated_string":
            text = "".join(piece[1:-1] for piece in re.findall(QUOTED, _text(node)))
            return syntax.Literal(re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[1]), text))
        case "parenthesized_expression" | "condition_clause" if len(_parts(node)) == 1:
            return _expression(_parts(node)[0])
        case "unary_expression" | "pointer_expression":
            return syntax.Unary(operator, _expression(field("argument")))
        case "binary_expression" if operator in ("<<", ">>"):
            return _stream(node, operator)
        case "binary_expression" if operator in ("&&", "||"):
            return syntax.Logical(operator == "&&", _expression(field("left")), _expression(field("right")))
        case "binary_expression" | "comma_expression":
            is_less = any(child.type == "comment" for child in node.children) and operator == "<="
            operator = "<" if is_less else operator or ","
            return syntax.Binary(operator, _expression(field("left")), _expression(field("right")))
        case "assignment_expression":
            return syntax.Assignment(operator[:-1], _expression(field("left")), _expression(field("right")))
        case "update_expression":
            is_prefix = node.children[0].type == operator
            return syntax.Increment(1 if operator == "++" else -1, _expression(field("argument")), is_prefix)
        case "call_expression":
            return syntax.Call(_expression(field("function")), _expressions(field("arguments")))
        case "subscript_expression":
            return syntax.Call(_expression(field("argument")), _expressions(field("indices")))
        case "field_expression":
            return syntax.Member(_expression(field("argument")), _text(field("field")))
        case "conditional_expression":
            branches = (_expression(field(name)) for name in ("condition", "consequence", "alternative"))
            return syntax.Conditional(*branches)
        case "cast_expression" if _text(field("type")).endswith(("*", "&")):
            return _expression(field("value"))
        case "cast_expression":
            return syntax.Call(syntax.Name(_type_name(field("type"))), [_expression(field("value"))])
    return _refusal(node)


def _expressions(node: Node | None) -> list[Expression]:
    return [_expression(child) for child in _parts(node)] if node else []


def _stream(node: Node, operator: str) -> Expression:
    items, start = [], node
    while start.type == "binary_expression" and _text(start.child_by_field_name("operator")) == operator:
        items.append(_expression(start.child_by_field_name("right")))
        start = _parts(start)[0]
    return syntax.Stream(operator, _expression(start), items[::-1])


def _root(text: str) -> Node:
    return Parser(_LANGUAGE).parse(text.encode(errors="replace")).root_node


def _reparsed(text: str) -> Expression:
    """Text that has been made unambiguous, as an expression."""
    root = _root(f"int x = ({text}\n);")
    declarator = None if root.has_error else root.children[0].child_by_field_name("declarator")
    if declarator is None or root.child_count != 1:
        return Refusal(f"`{_excerpt(text)}` is not valid C++; correct it")
    return _expression(declarator.child_by_field_name("value"))


def parse_expression(text: str) -> Expression:
    try:
        return _reparsed(_unambiguous(text))
    except RecursionError:
        return TOO_DEEP


def _always_leaves(statement: Statement) -> bool:
    if isinstance(statement, Block):
        return bool(statement.statements) and _always_leaves(statement.statements[-1])
    return isinstance(statement, syntax.Leave) and statement.word == "return"


def _with_else(statements: list[Statement]) -> list[Statement]:
    """Makes what follows `if (…) return …;` its `else`, so that the two ways can be run and chosen between."""
    for position, statement in enumerate(statements[:-1]):
        if isinstance(statement, syntax.If) and _always_leaves(statement.then):
            rest = Block(statement.place, _with_else([statement.otherwise, *statements[position + 1 :]]))
            return [
                *statements[:position],
                syntax.If(statement.place, statement.condition, statement.then, rest),
            ]
    return statements


class CppText:
    """Lines of C++ that hold whole functions and declarations."""

    def __init__(self, lines: list[Line]) -> None:
        self._places = [place for place, _ in lines]
        self._root = _root(_unambiguous("\n".join(text for _, text in lines)))

    def contents(self) -> Iterator[Function | Statement]:
        for node in _parts(self._root) if self._root.type != "ERROR" else [self._root]:
            try:
                if node.type == "function_definition" and (function := self._function(node)):
                    yield function
                elif node.type not in ("using_declaration", "class_specifier", "struct_specifier"):
                    yield self._statement(node, is_outermost=True)
            except RecursionError:
                yield syntax.Evaluate(self._place(node), TOO_DEEP)

    def _place(self, node: Node) -> Place:
        return self._places[min(node.start_point[0], len(self._places) - 1)]

    def _function(self, node: Node) -> Function | None:
        declarator = node.child_by_field_name("declarator")
        while declarator and declarator.type in ("reference_declarator", "pointer_declarator"):
            declarator = _parts(declarator)[-1]
        if declarator is None or not (listed := declarator.child_by_field_name("parameters")):
            return None
        parameters = [self._parameter(each) for each in _parts(listed) if _text(each) != "void"]
        body = Block(self._place(node), [self._statement(node.child_by_field_name("body") or node)])
        name = _text(declarator.child_by_field_name("declarator"))
        return Function(name, _type_name(node.child_by_field_name("type")), parameters, body)

    def _parameter(self, node: Node) -> Local:
        declared, default = (
            _text(node.child_by_field_name("declarator")),
            node.child_by_field_name("default_value"),
        )
        return Local(
            self._place(node),
            _type_name(node.child_by_field_name("type")),
            declared.strip("&* \t\n"),
            [],
            default and _expression(default),
            is_reference="&" in declared and not re.search(r"\b(const|_CONST)\b", _text(node)),
        )

    def _statement(self, node: Node, is_outermost: bool = False) -> Statement:
        place, field = self._place(node), node.child_by_field_name

        def part(name: str) -> Statement:
            child = field(name)
            return self._statement(child) if child else Block(place, [])

        if any(child.is_missing for child in node.children):
            return syntax.Evaluate(place, _refusal(node))
        match node.type:
            case "compound_statement":
                return Block(place, _with_else([self._statement(child) for child in _parts(node)]))
            case _ if any(child.is_error for child in node.children):
                pass
            case "else_clause":
                return self._statement(_parts(node)[0])
            case "expression_statement":
                return (
                    syntax.Evaluate(place, _expression(_parts(node)[0])) if _parts(node) else Block(place, [])
                )
            case "function_definition" if node.child_by_field_name("body") is None:
                # `f(x) = 0;` only looks like a pure virtual function.
                return syntax.Evaluate(place, _reparsed(_text(node).rstrip(";")))
            case "declaration":
                return self._declaration(node, is_outermost)
            case "if_statement":
                return syntax.If(
                    place, _expression(field("condition")), part("consequence"), part("alternative")
                )
            case "for_statement":
                condition = _expression(field("condition")) if field("condition") else syntax.Literal(1)
                update = _expression(field("update")) if field("update") else None
                return Block(
                    place, [part("initializer"), syntax.Loop(place, condition, update, part("body"))]
                )
            case "while_statement" | "do_statement":
                tests_first = node.type == "while_statement"
                return syntax.Loop(place, _expression(field("condition")), None, part("body"), tests_first)
            case "switch_statement" if body := field("body"):
                return self._switch(place, _expression(field("condition")), body)
            case "break_statement" | "continue_statement" | "return_statement":
                value = _expression(_parts(node)[0]) if _parts(node) else None
                return syntax.Leave(place, node.type.removesuffix("_statement"), value)
            case kind if kind.endswith("_expression") or kind == "identifier":
                return syntax.Evaluate(place, _expression(node))
        return syntax.Evaluate(self._place(_first_error(node)), _refusal(_first_error(node)))

    def _switch(self, place: Place, value: Expression, body: Node) -> Statement:
        switch = syntax.Switch(place, value, [], [])
        for case in _parts(body):
            if case.type != "case_statement":
                return syntax.Evaluate(self._place(case), _refusal(case))
            label = case.child_by_field_name("value")
            switch.labels.append((label and _expression(label), len(switch.statements)))
            switch.statements += [self._statement(child) for child in _parts(case)[label is not None :]]
        return Block(place, [switch])

    def _declaration(self, node: Node, is_outermost: bool) -> Statement:
        place, type_name = self._place(node), _type_name(node.child_by_field_name("type"))
        declarators = node.children_by_field_name("declarator")
        if declarators and _text(declarators[0]).startswith(
            "("
        ):  # `f(x) = 1;` only looks like a declaration.
            return syntax.Evaluate(place, _reparsed(_text(node).rstrip(";")))
        if _text(node).startswith("static") and not is_outermost:
            return syntax.Evaluate(
                place, Refusal("a static variable is not supported; declare it in a section")
            )
        variables: list[Statement] = []
        for declarator in declarators:
            text, value = _text(declarator), declarator.child_by_field_name("value")
            if is_outermost and declarator.type == "function_declarator":
                continue  # It announces a function.
            if value and value.type != "argument_list":
                text = _text(declarator.child_by_field_name("declarator"))
            initial = _expression(value) if value and value.type != "argument_list" else None
            is_reference = text.startswith("&") and "const" not in _text(node).split()
            match _reparsed(text.lstrip("&")):
                case syntax.Name(name):
                    variables.append(Local(place, type_name, name, [], initial, is_reference))
                case syntax.Call(syntax.Name(name), arguments) if "[" not in text.partition("(")[0]:
                    variables.append(Local(place, type_name, name, arguments, initial))
                case _ if type_name == "char":
                    variables.append(Local(place, "char", (re.findall(r"\w+", text) or [""])[0], [], initial))
                case _:
                    variables.append(syntax.Evaluate(place, _refusal(declarator)))
        return variables[0] if len(variables) == 1 else Block(place, variables, is_scope=False)


def _first_error(node: Node) -> Node:
    """The innermost part that holds the first error, or the node itself if it has none."""
    while faulty := [child for child in node.children if child.has_error and not child.is_missing]:
        node = faulty[0]
    return node
