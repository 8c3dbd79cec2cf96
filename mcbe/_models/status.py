"""Stock status. It is worked out here and nowhere else."""

from typing import Any

import numpy as np

STATUS = ("f_status", "ssb_status")


def status(f_current: Any, f_limit: Any, last_stock: Any, msst: Any) -> dict[str, Any]:
    """The two ratios, of numbers or of arrays. Against a limit that is 0 or was not found, a ratio is NaN."""
    return dict(zip(STATUS, (_ratio(f_current, f_limit), _ratio(last_stock, msst)), strict=True))


def _ratio(value: Any, limit: Any) -> Any:
    return value / np.where(limit > 0, limit, np.nan)


def msst_at(dataset: Any, spawners: Any) -> Any:
    """Each trial's MSST if these were its spawners at the limit."""
    msst = dataset["msst"]
    return msst if msst.attrs.get("is_absolute") else msst / dataset["ssb_limit"] * spawners
