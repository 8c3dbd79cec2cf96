"""Writes the mapping of a BAM template."""

from pathlib import Path
from typing import Any

import numpy as np

from mcbe._importers.imported import Note
from mcbe._importers.template import bam_results
from mcbe._importers.template.bam_data import BamData, bam_data
from mcbe._importers.template.bam_population import BamPopulation
from mcbe._importers.template.bam_results import HABITS, SIGNS, first_of
from mcbe._importers.template.probe import Probe
from mcbe._models.template.audit import TOLERANCE, relative_difference
from mcbe._models.template.files import TemplateFiles
from mcbe_admb.data import TemplateData

_FITTING_CVS = (
    "The CVs are those that BAM fits with, which understate the uncertainty of landings and discards. Give the data "
    "providers' CVs as a list by year"
)


def is_bam(data: TemplateData) -> bool:
    return set(SIGNS) <= set(data.names)


class BamMapping:
    """The mapping of a BAM template, worked out from its names.

    `sections` are those of assessment.toml that say what is bootstrapped, what may be drawn, and the results.
    """

    def __init__(self, files: TemplateFiles, source: Path, terms: dict[str, str]) -> None:
        data = self._data = files.data
        observations, population = bam_data(data), BamPopulation(data)
        predictions = [
            entry[key] for entry in observations.series for key in ("predicted", "fitted") if key in entry
        ]
        wanted = [
            *bam_results.candidates(data, source),
            *population.candidates(),
            *predictions,
            *terms.values(),
        ]
        self.probe = Probe(files, wanted, bam_results.trial_inputs(data))
        self.values = values = self.probe.values()
        self._drop_unusable_predictions(observations)
        years = [int(data.values(name)) for name in ("styr", "endyr")]
        results = {
            key.partition(".")[2]: first_of(values, codes, 1)
            for key, codes in HABITS.items()
            if key.startswith("results.")
        }
        benchmarks, self.notes = bam_results.benchmarks(data, values, source)
        audit = {
            name: own
            for name, own in population.audit.items()
            if {own["left"], own["right"]} <= values.keys()
        }
        sections: dict[str, Any] = {
            "years": years,
            "units": None,
            "inputs": bam_results.inputs(data, self.probe),
            **{name: observations.sections.get(name) for name in ("fleets", "indices", "compositions")},
            "results": {
                name: code
                for name, code in results.items()
                if code and self.probe.covers(code, years[0], years[1] - years[0] + 1)
            },
            "benchmarks": benchmarks,
            "population": population.section(values, benchmarks["limits"]) or {},
            "audit": audit,
        }
        sections["units"] = bam_results.units(source, sections)
        self.sections = {key: section for key, section in sections.items() if section}
        self.notes += self._remarks(observations)
        self.failed_audit = [
            own["says"]
            for own in audit.values()
            if relative_difference(values[own["left"]], values[own["right"]]).max() > TOLERANCE
        ]

    def _drop_unusable_predictions(self, observations: BamData) -> None:
        for entry in observations.series:
            words = self._data.words(entry["observed"])
            codes = [entry[key] for key in ("predicted", "fitted") if key in entry]
            if not all(self.probe.covers(code, words.first[0], words.shape[0]) for code in codes):
                for key in ("predicted", "fitted"):
                    entry.pop(key, None)

    def _remarks(self, observations: BamData) -> list[Note]:
        notes = [Note("remark", "fleets", _FITTING_CVS + ".")] if "fleets" in self.sections else []
        if observations.left_alone:
            message = "These data are not bootstrapped, since nothing usable says how uncertain they are"
            notes.append(Note("remark", "", f"{message}: {', '.join(observations.left_alone)}."))
        if "population" not in self.sections:
            notes.append(
                Note("remark", "population", "its arrays at age were not all found; map them to project.")
            )
        if not np.isfinite(self.probe.optimum.objective):
            notes.append(
                Note(
                    "doubt",
                    "",
                    "The fit from the template's starting values failed, so check the whole mapping.",
                )
            )
        return notes
