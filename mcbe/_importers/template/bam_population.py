"""A BAM template's arrays at age, chosen so that they give its own equilibrium; and what its audit compares."""

from typing import Any

import numpy as np

from mcbe._assessment.schema.reference_points import MSY
from mcbe._importers.template.bam_data import words_of
from mcbe._importers.template.bam_results import HABITS, Values, first_of
from mcbe._importers.template.probe import are_equal
from mcbe._models.catch_age.equilibrium import at_f, make_stocks
from mcbe_admb.data import TemplateData
from mcbe_model.recruitment import FORMS

_PARTS = {"landings": "L", "discards": "D"}
_NEEDED = ("numbers", "natural_mortality", "weight", "reproductive_output", "r0", "sigma_r")
_DIMENSIONS = {"numbers": 2, "natural_mortality": 1, "weight": 1, "reproductive_output": 1, "deviations": 1}
_WEIGHINGS = ("gutwgt", "wholewgt")
_LAST_SURVIVORS = "++elem_prod(N(endyr-1)(1,nages-2),mfexp(-Z(endyr-1)(1,nages-2)))"


def _subject(name: str, *dropped: str) -> list[str]:
    return sorted(word for word in words_of(name) if word not in ("F", "L", *dropped))


class BamPopulation:
    def __init__(self, data: TemplateData) -> None:
        self._data = data
        arrays = [name for name in data.names if name.startswith("F_") and data.rank(name)]
        totals = {tuple(_subject(name, "out")): name for name in arrays if "out" in words_of(name)}
        self._fleets = {
            name: totals[subject]
            for name in arrays
            if data.rank(name) == 2 and (subject := tuple(_subject(name))) in totals
        }
        """Each fleet's F by year and age, and its F by year."""

    def _named(self, fleet: str, *own_words: str, rank: int) -> list[str]:
        """The variables whose names have the fleet's words, and besides them only these."""
        names = (
            name
            for name in self._data.names
            if own_words[0] in words_of(name) and self._data.rank(name) == rank
        )
        return [name for name in names if _subject(name, *own_words) == _subject(fleet)]

    def _choices(self, fleet: str) -> dict[str, list[str]]:
        return {
            "share": self._named(fleet, "prop", rank=0),
            "selectivity": [
                *(f"{name}(endyr)" for name in self._named(fleet, "sel", rank=2)),
                f"{fleet}(endyr)/{self._fleets[fleet]}(endyr)",
            ],
            **{
                way: [f"{name}(endyr)" for name in self._named(fleet, way, "klb", "mt", rank=2)]
                for way in _WEIGHINGS
            },
        }

    @property
    def audit(self) -> dict[str, dict[str, str]]:
        natural = (
            "rowsum(M_tv)"
            if "M_tv" in self._data.names
            else "rowsum(M)"
            if self._data.rank("M") == 2
            else "sum(M)"
        )
        identities = {
            "total_mortality": (
                "Z is M plus the fleets' F",
                "rowsum(Z)",
                f"{natural} + rowsum({' + '.join(self._fleets)})",
            ),
            "survival": (
                "a year's numbers are the survivors of the year before",
                "N(endyr)(2,nages-1)",
                _LAST_SURVIVORS,
            ),
        }
        return {
            name: dict(zip(("says", "left", "right"), own, strict=True)) for name, own in identities.items()
        }

    def candidates(self) -> list[str]:
        codes = [code for fleet in self._fleets for own in self._choices(fleet).values() for code in own]
        codes += [identity[side] for identity in self.audit.values() for side in ("left", "right")]
        averages = ("sel_wgted_{}", "wgt_wgted_{}_klb", "wgt_wgted_{}_mt")
        return [*codes, "M_tv", *(code.format(part) for code in averages for part in _PARTS.values())]

    def section(self, values: Values, limits: dict[str, dict[str, str]]) -> dict[str, Any] | None:
        """The section [population]; None if the template lacks an array that it needs."""
        keys = [key.partition(".")[2] for key in HABITS if key.startswith("population.")]
        codes = {key: first_of(values, HABITS[f"population.{key}"], _DIMENSIONS.get(key, 0)) for key in keys}
        own_weight = values.get(HABITS["population.weight"][-1])
        codes["weight"] = next(
            (code for code in HABITS["population.weight"] if are_equal(values.get(code), own_weight)), None
        )
        proxies = [point for point in limits.values() if point["f"] != "F_msy_out"]
        if not all(
            are_equal(values.get(point.get("recruits", "")), values.get("rec_mean")) for point in proxies
        ):
            codes["proxy_recruits"] = None
        fleets = self._by_fleet(values) or _together(values)
        if not (fleets and all(codes[key] for key in _NEEDED) and "agebins" in self._data.fields):
            return None
        section: dict[str, Any] = {key: code for key, code in codes.items() if code}
        settled = {form: _at_msy(form, section, fleets, values) for form in FORMS}
        misses = {form: abs(own["ssb"] - values["SSB_msy_out"]) for form, own in settled.items()}
        form = section["recruitment"] = min(FORMS, key=lambda form: np.nan_to_num(misses[form], nan=np.inf))
        # Where numbers are not single fish, a template scales its landings by a power of ten.
        scale = values.get(limits[MSY].get("landings", ""), np.nan) / settled[form]["landings"]
        if 0 < scale < np.inf and (power := round(float(np.log10(scale)))) and are_equal(scale, 10.0**power):
            for fleet in fleets.values():
                fleet["weight"] = f"1e{power}*{fleet['weight']}"
        ages = self._data.values("agebins")
        return {"ages": [int(ages[0]), int(ages[0]) + len(ages) - 1], **section, "fleets": fleets}

    def _by_fleet(self, values: Values) -> dict[str, dict[str, Any]] | None:
        """The fleets that have a share of current F, if together they have the benchmarks' selectivity."""
        fleets: dict[str, dict[str, Any]] = {}
        weights: dict[str, dict[str, str | None]] = {}
        for fleet in self._fleets:
            choices, words = (
                self._choices(fleet),
                [word for word in words_of(fleet) if word not in ("F", "L", "D")],
            )
            own = values.get(choices["selectivity"][-1])
            selectivity = next(
                (code for code in choices["selectivity"] if are_equal(values.get(code), own)), None
            )
            if selectivity and (share := first_of(values, choices["share"], 0)):
                is_discards = "D" in words_of(fleet)
                name = "_".join(words + ["D"] * is_discards)
                fleets[name] = {"kind": "discards"} if is_discards else {}
                fleets[name] |= {"share": share, "selectivity": selectivity}
                weights[name] = {way: first_of(values, choices[way], 1) for way in _WEIGHINGS}
        f_at_age = {
            name: values[entry["share"]] * values[entry["selectivity"]] for name, entry in fleets.items()
        }
        for kind, part in _PARTS.items():
            names = [name for name, entry in fleets.items() if entry.get("kind", "landings") == kind]
            if not names and f"sel_wgted_{part}" not in values:
                continue
            average, own = _average_weight(values, part), np.sum([f_at_age[name] for name in names], axis=0)
            apical = np.sum(list(f_at_age.values()), axis=0).max()
            if not (names and average and are_equal(own / apical, values.get(f"sel_wgted_{part}"))):
                return None
            shares = [values[fleets[name]["share"]] for name in names]
            ways = ([weights[name][way] for name in names] for way in _WEIGHINGS)
            fitting = (
                codes
                for codes in ways
                if all(codes)
                and are_equal(np.average([values[str(code)] for code in codes], 0, shares), values[average])
            )
            for name, code in zip(names, next(fitting, [average] * len(names)), strict=True):
                followed = name.removesuffix("_D")
                fleets[name] |= {"weight": code} | (
                    {"follows": followed} if name != followed and followed in fleets else {}
                )
        return fleets if all(name[:1].isalpha() for name in fleets) else None


def _average_weight(values: Values, part: str) -> str | None:
    return first_of(values, (f"wgt_wgted_{own}_{unit}" for own in (part, "L") for unit in ("klb", "mt")), 1)


def _together(values: Values) -> dict[str, dict[str, Any]]:
    """All landings as one fleet and all discards as another, as the benchmarks have them."""
    return {
        kind: {"kind": kind, "selectivity": f"sel_wgted_{part}", "weight": weight}
        for kind, part in _PARTS.items()
        if f"sel_wgted_{part}" in values and (weight := _average_weight(values, part))
    }


def _at_msy(
    form: str, section: dict[str, Any], fleets: dict[str, dict[str, Any]], values: Values
) -> dict[str, float]:
    """mcbe's equilibrium at the template's F_MSY, under this form of recruitment."""
    defaults = {"steepness": 1.0, "bias_correction": 1.0, "spawning_time": 0.0}
    arrays = {key: np.array([value]) for key, value in defaults.items()}
    arrays |= {key: values[code][None] for key, code in section.items() if code in values}
    share, selectivity, weight = (
        np.array([[values.get(entry.get(key, ""), 1.0) for entry in fleets.values()]])
        for key in ("share", "selectivity", "weight")
    )
    f_at_age = share[:, :, None] * selectivity
    arrays |= {
        "fleet_share": share,
        "fleet_selectivity": f_at_age / f_at_age.sum(axis=1).max(),
        "fleet_weight": weight,
    }
    is_landings = np.array([entry.get("kind", "landings") == "landings" for entry in fleets.values()])
    settled = at_f(make_stocks(arrays, form, is_landings, False), values["F_msy_out"].reshape(1, 1))
    return {name: array.item() for name, array in settled.items()}
