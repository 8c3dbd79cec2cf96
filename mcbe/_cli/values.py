"""Options whose values may be numbers, words, or tables by year or by fleet."""

import re
from typing import Any

import typer

import mcbe


def option(metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help)


def number_or_text(text: str) -> Any:
    """An option's value: a number where the text is one, or else the text, which the schema then judges."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text.strip()


def by_year(flag: str, text: str) -> Any:
    """An option's one value, or its table from "KEY=VALUE,KEY=VALUE" by year or by fleet."""
    if re.search(r"\d,\d+(?![\d\s]*=)", text):
        raise mcbe.InputError(
            f"{flag} {text}: write numbers with a decimal point and no commas, as in 1250.5"
        )
    if "=" not in text:
        return number_or_text(text)
    pairs = [entry.partition("=") for entry in text.split(",")]
    table = {year.strip(): number_or_text(value) for year, _, value in pairs}
    if len(table) < len(pairs) or not all(sign for _, sign, _ in pairs):
        raise mcbe.InputError(f"{flag} {text}: give each year or fleet once, as in 2025=400,2026=420")
    return table
