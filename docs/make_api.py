"""Writes api.md beside this file, from the docstrings of mcbe's public names: python docs/make_api.py"""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mcbe
from mcbe import analysis, figures
from mcbe._importers.imported import Imported
from mcbe._present.summary import Summary

PAGE = Path(__file__).with_name("api.md")
SET_UP = """\
import xarray as xr

import mcbe
from mcbe import analysis, figures

trials = mcbe.run("tilefish", "tilefish.zarr", trials=120)
base = xr.open_zarr("tilefish.zarr", group="base")
draws = xr.open_zarr("tilefish.zarr", group="draws")
"""
_INTRODUCTION = f"""\
# The Python interface

These names are public, and keep working in every later release. `docs/make_api.py` writes this page from their
docstrings. The examples run as tests, after these lines:

```python
{SET_UP}```
"""


def public_names() -> Iterator[tuple[str, Any]]:
    """Functions and classes, each class followed by its methods."""
    named = [(f"mcbe.{name}", getattr(mcbe, name)) for name in sorted(mcbe.__all__, key=str.swapcase)]
    named += [(returned.__name__, returned) for returned in (Imported, Summary)]
    for prefix, module in (("analysis", analysis), ("figures", figures)):
        named += [(f"{prefix}.{name}", getattr(module, name)) for name in module.__all__]
    for name, thing in named:
        yield name, thing
        for method in vars(thing) if inspect.isclass(thing) else ():
            if not method.startswith("_") and inspect.isroutine(getattr(thing, method)):
                yield f"{name.removeprefix('mcbe.')}.{method}", getattr(thing, method)


def sections_of(thing: Any) -> dict[str, str]:
    """A docstring's text by heading. What comes first has the heading ""."""
    first, *rest = re.split(r"\n\n(\w+)\n-+\n", inspect.getdoc(thing) or "")
    return {"": first} | dict(zip(rest[::2], rest[1::2], strict=True))


def entries_of(section: str) -> dict[str, str]:
    return {
        name: " ".join(text.split())
        for name, text in re.findall(r"^(\S.*)((?:\n .*)*)", section, re.MULTILINE)
    }


def signature_of(function: Any) -> inspect.Signature:
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature(
        [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    )


def _markdown(name: str, thing: Any) -> Iterator[str]:
    sections = sections_of(thing)
    yield f"### {name}"
    if not inspect.isclass(thing):
        yield f"`{name.rpartition('.')[2]}{signature_of(thing)}`"
    yield sections[""]
    for heading in ("Parameters", "Attributes"):
        if entries := entries_of(sections.get(heading, "")):
            rows = [f"| `{'`, `'.join(names.split(', '))}` | {text} |" for names, text in entries.items()]
            yield "\n".join([f"| {heading.lower()[:-1]} | meaning |", "|---|---|", *rows])
    for kind, text in entries_of(sections.get("Returns", "")).items():
        yield f"Returns `{kind}`. {text}".strip()
    yield f"```pycon\n{sections.get('Examples', '')}\n```"


def page() -> str:
    parts, headings = (
        [_INTRODUCTION.strip()],
        {"mcbe": "mcbe", "analysis": "mcbe.analysis", "figures": "mcbe.figures"},
    )
    for name, thing in public_names():
        if heading := headings.pop(name.partition(".")[0], None):
            parts.append(f"## {heading}")
        parts += _markdown(name, thing)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
