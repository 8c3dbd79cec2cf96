"""Reads a .par: ADMB's fitted parameters, to twelve digits."""

import re
from dataclasses import dataclass

import numpy as np

from mcbe._formats.names import likeliest_first
from mcbe._formats.numbers import PRINTED, Array, misfit
from mcbe._formats.text import NUMBER, Text

_HEADER = re.compile(
    rf"#.*Objective function value *= *({NUMBER}) +Maximum gradient component *= *({NUMBER})"
)


@dataclass(frozen=True)
class Par:
    objective: float
    max_gradient: float
    parameters: dict[str, Array]
    count: int
    """How many numbers were estimated."""

    @property
    def is_whole(self) -> bool:
        return sum(map(len, self.parameters.values())) >= self.count

    def name_of(self, printed: Array, hint: str) -> str | None:
        """The parameter that an .rdat prints as `printed`; of several, the one named most like `hint`."""
        same = [
            name
            for name, values in self.parameters.items()
            if values.shape == printed.shape and misfit(values, printed, floor=1e-5) < PRINTED
        ]
        return next(iter(likeliest_first(same, hint)), None)


def parse_par(text: Text) -> Par:
    header = _HEADER.match(text.content)
    if header is None:
        if re.match(r"#.*Objective function value *= *-?(nan|inf|1\.#)", text.content, re.IGNORECASE):
            raise text.error(0, "the objective is not finite, so this fit failed")
        raise text.error(0, "this is not the first line of a .par, with a finite objective and gradient")
    parameters: dict[str, list[float]] = {}
    values = None
    for token in re.compile(r"# *(\S+):|\S+").finditer(text.content, header.end()):
        if token[1] and values != []:
            values = parameters[token[1]] = []
        elif values is not None and re.fullmatch(NUMBER, token[0]):
            values.append(float(token[0]))
        else:
            raise text.error(token.start(), f"expected a number but found {token[0][:30]!r}; it is damaged")
    if not values:
        raise text.error(
            len(text.content), "the file is cut short here; copy it again, or rerun the program that wrote it"
        )
    count = re.search(r"parameters *= *(\d+)", header[0])
    arrays = {name: np.array(values) for name, values in parameters.items()}
    return Par(float(header[1]), float(header[2]), arrays, int(count[1]) if count else 0)
