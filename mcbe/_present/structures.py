"""A combined store's structures as tables: status under each, the variance between them, and other weights."""

import pandas as pd

from mcbe._present.parts import Lines, Part, Table
from mcbe._results.analysis.status import EVENTS
from mcbe._results.structures.schemes import Schemes
from mcbe._wording import format_estimate, format_percent


def _shown_status(rows: pd.DataFrame) -> pd.DataFrame:
    """The columns of `status.headline` as text."""
    shown = pd.DataFrame(index=rows.index)
    for event in EVENTS:
        shown[f"P({event})"] = list(map(format_percent, rows[f"p_{event}"], rows[f"p_{event}_error"]))
    for name, title in (("ssb_status", "stock / MSST"), ("f_status", "F / limit")):
        shown[title] = list(map(format_estimate, rows[f"{name}_median"], rows[f"{name}_median_error"]))
    return shown


def structure_parts(structures: pd.DataFrame, between: pd.DataFrame) -> list[Part]:
    """Status under each structure, and the variance between them; nothing for an ordinary store."""
    if not len(structures):
        return []
    counts = structures[["weight", "kept"]].assign(weight=structures["weight"].map("{:.3f}".format))
    caption = (
        "Status under each structure alone, with its medians. The base fit that is shown elsewhere is that of the "
        f"heaviest, {structures['weight'].idxmax()}."
    )
    parts: list[Part] = [Table("structures", caption, structures, counts.join(_shown_status(structures)))]
    if len(between):
        shown = {
            "quantity": between["label"].tolist(),
            "between structures": list(map(format_percent, between["share"], between["error"])),
            "on a log scale": list(map(format_percent, between["log_share"], between["log_error"])),
        }
        caption = "The share of the variance that lies between the structures. The rest lies within them."
        parts.append(Table("between structures", caption, between, pd.DataFrame(shown)))
    return parts


def weight_parts(schemes: Schemes, status: pd.DataFrame) -> list[Part]:
    """Each scheme's weights, and the status that it gives."""
    weights = pd.DataFrame(schemes.weights).rename_axis("structure")
    return [
        Table("weights", "The structures' weights under each scheme.", weights, weights.map("{:.3f}".format)),
        Lines("The schemes:", [f"{scheme}: {note}." for scheme, note in schemes.notes.items()]),
        Table("status by weights", "Status under each scheme of weights.", status, _shown_status(status)),
    ]
