"""Which of a BAM template's data are bootstrapped, told by the words in their names.

bamExtras writes `obs_L_cHL` and `obs_cv_L_cHL`, where an analyst writes `obs_cH_L` and `cH_L_cv`. The words are the
same in both, so their order is ignored.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mcbe._assessment.limits import MAX_CV
from mcbe_admb.data import TemplateData
from mcbe_admb.parsing.effects import calls_of

_ROLES = {"obs", "cv", "nfish", "yrs", "nsamp"}
_DISCARDS = {"released", "D"}
_COMPOSITIONS = {"agec": "ages", "lenc": "lengths"}
_UNITS = {"klb": "1000 lb", "knum": "1000 fish", "mt": "t"}
_LIFE_HISTORY = {"maturity", "prop"}


def words_of(name: str) -> list[str]:
    return name.split("_")


def _subject(name: str) -> list[str]:
    """What a field is about, which it shares with the fields that go with it."""
    return sorted("D" if word in _DISCARDS else word for word in words_of(name) if word not in _ROLES)


@dataclass
class BamData:
    """The sections [fleets], [indices] and [compositions], and the observations that are in none of them."""

    sections: dict[str, dict[str, dict[str, Any]]] = field(default_factory=dict)
    left_alone: list[str] = field(default_factory=list)

    @property
    def series(self) -> Iterator[dict[str, Any]]:
        for section in ("fleets", "indices"):
            yield from self.sections.get(section, {}).values()


def bam_data(data: TemplateData) -> BamData:
    mapped = BamData()
    for name in data.fields:
        words = set(words_of(name))
        if "obs" not in words or words & {"cv", *_LIFE_HISTORY} or not data.values(name).ndim:
            continue
        section, label, entry = _composition(data, name) or _series(data, name) or ("", "", {})
        if entry and label not in mapped.sections.get(section, {}):
            mapped.sections.setdefault(section, {})[label] = entry
        elif data.values(name).size:
            mapped.left_alone.append(name)
    return mapped


def _companion(data: TemplateData, name: str, role: str) -> str | None:
    """The field with this role and the same subject, and a number for each row."""
    alike = (other for other in data.fields if role in words_of(other) and _subject(other) == _subject(name))
    return next((other for other in alike if data.values(other).shape == data.values(name).shape[:1]), None)


def _label(name: str, dropped: set[str]) -> str:
    label = "_".join(word for word in words_of(name) if word not in _ROLES | dropped)
    return label if label[:1].isalpha() else f"series_{label}"


def _composition(data: TemplateData, name: str) -> tuple[str, str, dict[str, Any]] | None:
    kinds = [word for word in words_of(name) if word in _COMPOSITIONS]
    if not kinds or data.values(name).ndim != 2 or not (fish := _companion(data, name, "nfish")):
        return None
    return (
        "compositions",
        f"{_label(name, set(kinds))}_{_COMPOSITIONS[kinds[0]]}",
        {"observed": name, "fish": fish},
    )


def _series(data: TemplateData, name: str) -> tuple[str, str, dict[str, Any]] | None:
    words, observed = set(words_of(name)), data.values(name)
    if observed.ndim != 1 or not observed.size or not (cv := _companion(data, name, "cv")):
        return None
    if not np.all((observed <= 0) | ((data.values(cv) >= 0) & (data.values(cv) <= MAX_CV))):
        return None
    entry: dict[str, Any] = {"observed": name, "cv": cv}
    if data.words(name).first == (1,) and (years := _companion(data, name, "yrs")):
        entry["years"] = years
    for predicted, fitted, own_cv, *_ in (
        call for call in calls_of("lk_lognormal", data.template) if len(call) > 2
    ):
        if own_cv == cv and predicted and fitted:
            entry |= {"predicted": predicted} | ({"fitted": fitted} if fitted != name else {})
    if "cpue" in words:
        return "indices", _label(name, {"cpue"}), entry
    if units := _UNITS.get(words_of(entry.get("predicted", ""))[-1]):
        entry["units"] = units
    if words & _DISCARDS:
        return "fleets", f"{_label(name, _DISCARDS)}_D", {"kind": "discards"} | entry
    return ("fleets", _label(name, {"L"}), entry) if "L" in words else None
