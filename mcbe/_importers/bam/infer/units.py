"""Units, told by the size of the numbers."""

import math
import re

from mcbe._assessment.units import parse_unit

WEIGHTS = ("t", "kg", "g", "1000 t", "lb", "1000 lb", "million lb")
COUNTS = ("fish", "1000 fish", "million fish", "billion fish")


def size(label: str) -> float:
    return parse_unit(label).size


def nearest_unit(tonnes_or_fish: float, labels: tuple[str, ...] = WEIGHTS) -> str:
    if not 0 < tonnes_or_fish < math.inf:
        return labels[0]
    return min(labels, key=lambda label: abs(math.log(tonnes_or_fish / size(label))))


def weight_unit_in(text: str) -> str:
    """The unit that a label such as "1000 metric tons" names; tonnes if it names none."""
    thousands = "1000 " if re.search(r"1,?000|thousand|klb", text.lower()) else ""
    if re.search(r"lb|pound", text.lower()):
        return f"{thousands}lb"
    return "kg" if "kg" in text.lower() and not thousands else f"{thousands}t"
