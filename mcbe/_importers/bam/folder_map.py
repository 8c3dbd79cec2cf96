"""bam/map.json in an imported folder: how its assessment relates to the BAM run that it came from.

- `inputs`: the `Placement`s of mcbe's inputs among the tokens of bam/bam.dat. The assessment may have been
  edited since, so a .dat for it needs every placement written, not only those that a trial draws.
- `fields`: the first token and the shape of each field that the template declares, if there was one.
- `parameters`: BAM's `Estimate` of each of mcbe's parameters, with its place in the .rdat and the .par.
- `components`: BAM's name for each likelihood term.
- `files`: a hash of each file as it was written, by which a later import knows that it may replace them.
"""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path

from mcbe._importers.bam.draft import Draft
from mcbe._models.bam.placement import MAP_FILE, Placement


def map_text(draft: Draft, placements: list[Placement], files: dict[str, str]) -> str:
    content = {
        "format_version": 1,
        "inputs": [
            {key: value for key, value in asdict(each).items() if value is not None} for each in placements
        ],
        "fields": {name: asdict(field) for name, field in draft.report.dat.fields.items()},
        "parameters": {name: asdict(estimate) for name, estimate in draft.estimates.items()},
        "components": draft.components,
        "files": {name: _digest(text.encode()) for name, text in files.items()},
    }
    return json.dumps(content, indent=1) + "\n"


def untouched_import(folder: Path, draft: Draft) -> list[Path]:
    """The files of an earlier import of the same fit, if the folder holds them unchanged."""
    try:
        earlier = json.loads((folder / MAP_FILE).read_text(encoding="utf-8"))
        values = {name: entry["value"] for name, entry in earlier["parameters"].items()}
        paths = {folder / name: digest for name, digest in earlier["files"].items()}
        is_inside = all(path.resolve().is_relative_to(folder.resolve()) for path in paths)
        is_untouched = is_inside and all(
            _digest(path.read_bytes()) == digest for path, digest in paths.items()
        )
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return []
    is_same_fit = values == {name: estimate.value for name, estimate in draft.estimates.items()}
    return [*paths, folder / MAP_FILE] if is_untouched and is_same_fit else []


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
