"""Keeps a fault in one part of a page or an export from costing the rest."""

from collections.abc import Callable
from typing import TypeVar

from mcbe._errors import described, warn
from mcbe._present.parts import Caution, Section

Made = TypeVar("Made")
LEFT_OUT = "could not be made, and is left out"


def or_caution(what: str, make: Callable[[], Made]) -> Made | Caution:
    """What `make` gives; or, if it fails, a caution that says why, which is also given as a warning."""
    try:
        return make()
    except Exception as error:
        warn(text := f"{what} {LEFT_OUT}: {described(error)}")
        return Caution(text)


def section_or_caution(title: str, make: Callable[[], Made]) -> Made | Section:
    """The section that `make` gives. One that fails keeps its title, with a caution below it that says why."""
    made = or_caution(f'The section "{title}"', make)
    return Section(title, [made]) if isinstance(made, Caution) else made
