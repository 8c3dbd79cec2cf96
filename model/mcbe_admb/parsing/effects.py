"""Which variables a statement may change, judged by names alone."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

from mcbe_admb.parsing import syntax
from mcbe_admb.parsing.syntax import Block, Function, Statement, Template

Functions = Mapping[str, list[Function]]


def _parts(tree: Any) -> Iterator[Any]:
    """Every node of a tree."""
    pending = [tree]
    while pending:
        if isinstance(part := pending.pop(), list | tuple):
            pending += part
        elif is_dataclass(part):
            yield part
            pending += [getattr(part, field.name) for field in fields(part)]


def names_in(tree: Any) -> set[str]:
    return {part.name for part in _parts(tree) if isinstance(part, syntax.Name)}


def _root(target: Any) -> set[str]:
    while isinstance(target, syntax.Call | syntax.Member | syntax.Increment):
        target = getattr(target, "callee", None) or getattr(target, "owner", None) or target.target  # type: ignore[union-attr]
    return names_in(target)


def _changed_by(function: Function, functions: Functions) -> set[str]:
    if function.changes is None:
        function.changes = set()  # A recursive call adds nothing.
        function.changes = _changed(function.body, functions)
    return function.changes


def _changed(tree: Any, functions: Functions) -> set[str]:
    """The names that may be changed, directly or through another name for the same array."""
    changed, aliases = set[str](), list[tuple[str, set[str]]]()
    for part in _parts(tree):
        match part:
            case syntax.Assignment(_, target, _) | syntax.Increment(_, target, _):
                changed |= _root(target)
            case syntax.Call(syntax.Member(owner, name), _) if not name.endswith(("min", "max", "size")):
                changed |= _root(owner)
            case syntax.Stream(">>", _, items) | syntax.Call(syntax.Name("posfun"), items):
                changed |= names_in(items)
            case syntax.Local(_, _, name, arguments, value, _):
                aliases += [(name, _root(given)) for given in (*arguments, value)]
            case syntax.Call(syntax.Name(name), arguments) if name in functions:
                for function in functions[name]:
                    changed |= _changed_by(function, functions)
                    aliases += [
                        (each.name, _root(given))
                        for each, given in zip(function.parameters, arguments, strict=False)
                    ]
    for _ in aliases:
        if not (
            reached := {other for name, others in aliases if name in changed for other in others} - changed
        ):
            break
        changed |= reached
    return changed


def up_to_last_change(statement: Statement, wanted: set[str], functions: Functions) -> Statement:
    """The statement without its end, as far as that cannot change the wanted variables.

    A report ends in checks and tables that no result needs, and those may use what is not supported.
    """
    if not _changed(statement, functions) & wanted:
        return Block(statement.place, [])
    if isinstance(statement, syntax.If):
        arms = (up_to_last_change(arm, wanted, functions) for arm in (statement.then, statement.otherwise))
        return syntax.If(statement.place, statement.condition, *arms)
    if not isinstance(statement, Block):
        return statement
    kept = list(statement.statements)
    wanted = wanted | {
        each.name for each in kept if isinstance(each, syntax.Local) and _root(each.value) & wanted
    }
    while not _changed(kept[-1], functions) & wanted and len(kept) > 1:
        kept.pop()
    return replace(statement, statements=[*kept[:-1], up_to_last_change(kept[-1], wanted, functions)])


def calls_of(function: str, template: Template) -> list[list[str]]:
    """The variable that each argument names or indexes, in each call of a function; "" where it is none."""
    calls = (
        part
        for part in _parts([*template.sections.values(), *template.functions.values()])
        if isinstance(part, syntax.Call)
    )
    return [
        [names.pop() if len(names := _root(argument)) == 1 else "" for argument in call.arguments]
        for call in calls
        if call.callee == syntax.Name(function)
    ]


def added_to(variable: str, template: Template) -> list[str]:
    """The text of each product of names that is added to a variable outside all loops and branches."""
    bodies = [
        template.sections["PROCEDURE"],
        *(each.body for own in template.functions.values() for each in own),
    ]
    pending: list[Statement] = list(reversed(bodies))
    texts = []
    while pending:
        match pending.pop():
            case Block(_, statements):
                pending += reversed(statements)
            case syntax.Evaluate(_, syntax.Assignment("+", syntax.Name(name), term)) if name == variable:
                texts.append(_product_text(term))
    return [text for text in dict.fromkeys(texts) if "?" not in text]


def _product_text(term: syntax.Expression) -> str:
    match term:
        case syntax.Name(name):
            return name
        case syntax.Binary("*", left, right):
            return f"{_product_text(left)}*{_product_text(right)}"
        case syntax.Call(syntax.Name("sum"), [syntax.Name(name)]):
            return f"sum({name})"
    return "?"
