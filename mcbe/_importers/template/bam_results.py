"""Which of a BAM template's variables are its results and benchmarks: one table of BAM's habits."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mcbe._assessment.schema.reference_points import MSY
from mcbe._errors import InputError
from mcbe._formats.rdat import parse_rdat
from mcbe._formats.text import Text, with_suffix
from mcbe._importers.imported import Note
from mcbe._importers.template.probe import Probe, are_equal
from mcbe._models.protocol import Floats
from mcbe_admb.data import TemplateData

SIGNS = ("styr", "endyr", "nages", "N", "Z", "SSB", "Fapex", "F_msy_out", "SSB_msy_out")
"""A template that declares all of these is taken for BAM's."""
HABITS = {
    "results.ssb": ("SSB",),
    "results.f_apical": ("Fapex",),
    "results.biomass": ("totB",),
    "results.recruits": ("column(N,1)",),
    "results.landings": ("L_total_klb_yr", "L_total_mt_yr"),
    "results.static_spr": ("spr_static",),
    "benchmarks.current_f": ("Fend_mean", "FdF_msy_end_mean*F_msy_out"),
    "benchmarks.highest_f": ("max_F_spr_msy", "max(F_msy)"),
    "population.numbers": ("N",),
    "population.natural_mortality": ("M", "M(endyr)"),
    "population.weight": ("wgt_mt", "wgt_klb", "elem_div(B(endyr),N(endyr))"),
    "population.reproductive_output": ("reprod", "reprod(endyr)"),
    "population.spawning_time": ("spawn_time_frac",),
    "population.r0": ("R0",),
    "population.steepness": ("steep",),
    "population.sigma_r": ("rec_sigma", "sigma_rec_dev"),
    "population.autocorrelation": ("R_autocorr",),
    "population.bias_correction": ("BiasCor",),
    "population.deviations": ("log_dev_rec", "log_rec_dev"),
    "population.m": ("M_constant",),
    "population.proxy_recruits": ("rec_mean",),
    "phi0": ("spr_F0", "spr_F0(endyr)"),
}
"""The expressions that may give each key, the likeliest first."""
_AT_MSY = {
    "f": ("F_msy_out",),
    "ssb": ("SSB_msy_out",),
    "landings": ("msy_klb_out", "msy_mt_out"),
    "biomass": ("B_msy_out",),
    "recruits": ("R_msy_out",),
}
_AT_PROXY = {
    "f": ("F{}_out",),
    "ssb": ("SSB_F{}_out",),
    "landings": ("L_F{}_klb_out", "L_F{}_mt_out"),
    "recruits": ("R_F{}_out",),
}
_SHARES = ("smsy2msst75", "smsy2msstM", "smsy2msst", "1-M_constant")
_INPUTS = {"steepness": "set_steep", "sigma_r": "set_rec_sigma", "f_init": "set_F_init"}
"""Lines of a parameter: its value, bounds and phase. They may be drawn where the phase is below 0."""
_M, _M_AT_AGE = "set_M_constant", ("set_M", "set_M_tv")
_USUAL_PROXY, _USUAL_SHARE = "F30%", 0.75
Values = Mapping[str, Floats]


def first_of(values: Values, codes: Iterable[str], ndim: int | None = None) -> str | None:
    """The first expression that the template can work out, and that has this many dimensions."""
    return next((code for code in codes if code in values and ndim in (None, values[code].ndim)), None)


def _proxy_tags(data: TemplateData) -> list[str]:
    return [match[1] for name in data.names if (match := re.fullmatch(r"SSB_F([A-Za-z0-9]+)_out", name))]


def candidates(data: TemplateData, source: Path) -> list[str]:
    """Every expression that the mapping of results may need."""
    codes = [code for table in (HABITS, _AT_MSY) for own in table.values() for code in own]
    for tag in _proxy_tags(data):
        codes += [code.format(tag) for own in _AT_PROXY.values() for code in own] + [f"Sdmsst_F{tag}_end"]
    return [*codes, *_SHARES, "SSB(endyr)", *_reported(source, "msst")]


def _reported(source: Path, item: str) -> list[str]:
    """What the template's report for R writes under this name, if that file is there."""
    texts = (Text.read(path).content for path in with_suffix(source, ".cxx"))
    pattern = rf'^[ \t]*wrt_r_item\(\s*"{re.escape(item)}"\s*,(.*)\)\s*;'
    return [code.strip() for text in texts for code in re.findall(pattern, text, re.MULTILINE)][:1]


def _listed(source: Path, group: str, item: str) -> Any:
    """What the one .rdat beside the template lists; None if there is none to read."""
    try:
        (path,) = with_suffix(source, ".rdat")
        return np.ravel(parse_rdat(Text.read(path))[group][item])[0]
    except (InputError, ValueError, LookupError, TypeError):
        return None


def units(source: Path, document: dict[str, Any]) -> dict[str, str]:
    spawners = _listed(source, "info", "units.ssb") or next(iter(_reported(source, "units.ssb")), "").strip(
        '"'
    )
    at_msy = document["benchmarks"]["limits"][MSY].get("landings")
    labels = {
        "spawners": str(spawners),
        "biomass": {"wgt_mt": "t", "wgt_klb": "1000 lb"}.get(
            document.get("population", {}).get("weight"), ""
        ),
        "landings": {"msy_klb_out": "1000 lb", "msy_mt_out": "t"}.get(at_msy, ""),
    }
    return {key: label for key, label in labels.items() if label}


def trial_inputs(data: TemplateData) -> dict[str, dict[str, Any]]:
    """The two ways in which M is given, as entries of [inputs] for a probe to try."""
    tables = [name for name in _M_AT_AGE if name in data.fields and data.values(name).ndim]
    inputs: dict[str, dict[str, Any]] = {"m_at_age": {"scales": tables}} if tables else {}
    return inputs | ({"m": {"field": f"{_M}(1)"}} if _is_fixed(data, _M) else {})


def _is_fixed(data: TemplateData, name: str) -> bool:
    return name in data.fields and data.values(name).shape == (7,) and data.values(name)[3] < 0


def inputs(data: TemplateData, probe: Probe) -> dict[str, dict[str, Any]]:
    """What may be drawn. M gets whichever of its fields move M at age in proportion."""
    tried, values, chosen = trial_inputs(data), probe.values(), {}
    code = first_of(values, ("M_tv", *HABITS["population.natural_mortality"]))
    for names in (tried.keys(), tried.keys() & {"m"}, tried.keys() & {"m_at_age"}):
        if code and names and are_equal(probe.values(dict.fromkeys(names, 1.1))[code], 1.1 * values[code]):
            entry = {key: part for name in sorted(names) for key, part in tried[name].items()}
            chosen["m" if "field" in entry else "m_multiplier"] = entry
            break
    chosen |= {name: {"field": f"{line}(1)"} for name, line in _INPUTS.items() if _is_fixed(data, line)}
    deaths = [name for name in data.fields if re.match("(set_)?Dmort_", name) and not data.values(name).ndim]
    return chosen | {f"discard_mortality_{name.partition('Dmort_')[2]}": {"field": name} for name in deaths}


def _limits(data: TemplateData, values: Values) -> tuple[dict[str, dict[str, str]], dict[str, str]]:
    """Each limit's entry, and the word that stands for each proxy in the template's names."""

    def entry(table: Mapping[str, tuple[str, ...]], tag: str = "") -> dict[str, str]:
        codes = {key: first_of(values, (code.format(tag) for code in own), 0) for key, own in table.items()}
        return {key: code for key, code in codes.items() if code}

    limits, tags, phi0 = {MSY: entry(_AT_MSY)}, {}, first_of(values, HABITS["phi0"], 0)
    for tag in _proxy_tags(data):
        point = entry(_AT_PROXY, tag)
        if "f" not in point or not (tag.isdigit() or (phi0 and "recruits" in point)):
            continue
        percent = (
            int(tag)
            if tag.isdigit()
            else 100 * values[point["ssb"]] / values[point["recruits"]] / values[str(phi0)]
        )
        if 1 <= percent < 99.5 and values[point["f"]] > 0:
            name = f"F{round(float(percent))}%"
            limits[name], tags[name] = point, tag
    return limits, tags


def benchmarks(data: TemplateData, values: Values, source: Path) -> tuple[dict[str, Any], list[Note]]:
    """The section [benchmarks], with notes that say which limit and MSST were chosen, and why."""
    limits, tags = _limits(data, values)
    section: dict[str, Any] = {
        key: first_of(values, HABITS[f"benchmarks.{key}"], 0) for key in ("current_f", "highest_f")
    }
    highest = values.get(section["highest_f"], np.inf) * (1 - 1e-6)
    reached = [name for name, point in limits.items() if 0 < values[point["f"]] < highest]
    shares = {code: float(values[code]) for code in _SHARES if first_of(values, [code], 0)} | {
        str(_USUAL_SHARE): _USUAL_SHARE
    }
    listed = next(
        (values[code] for code in _reported(source, "msst") if code in values),
        _listed(source, "parms", "msst"),
    )
    pairs = [(name, share) for name in reached for share in shares]
    matching = [
        (name, share)
        for name, share in pairs
        if are_equal(shares[share] * values[limits[name]["ssb"]], listed, 2e-3)
    ]
    if matching:
        (limit, share), why = matching[0], "these give the MSST of the template's own report"
    else:
        proxies = sorted((name for name in reached if name != MSY), key=lambda name: name == _USUAL_PROXY)
        limit = MSY if MSY in reached or not proxies else proxies[0]
        own = [
            values["SSB(endyr)"] / values[limits[name]["ssb"]] / values.get(f"Sdmsst_F{tag}_end", np.nan)
            for name, tag in tags.items()
        ]
        share = next(
            (code for ratio in own for code in shares if are_equal(shares[code], ratio)), str(_USUAL_SHARE)
        )
        why = "the template does not say which the managers use, so check both"
    at_top = "" if MSY in reached else "F_MSY is at the top of the template's grid, and so is not found. "
    others = (
        f" It also has {', '.join(rest)}." if (rest := [name for name in reached if name != limit]) else ""
    )
    message = (
        f"{at_top}The limit is {limit}, and MSST is {shares[share]:.3g} of the spawners there: {why}.{others}"
    )
    is_constant = shares[share] == _USUAL_SHARE
    section = {"limit": limit, "msst": _USUAL_SHARE if is_constant else share} | section | {"limits": limits}
    return {key: part for key, part in section.items() if part}, [Note("remark", "benchmarks.limit", message)]
