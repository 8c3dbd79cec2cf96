"""Stock status. It is worked out here and nowhere else."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

STATUS = ("f_status", "ssb_status")
_TIMES = " × "


@dataclass(frozen=True)
class MsstRule:
    """How MSST is defined: as a share of the stock at the F limit, or as an amount."""

    value: str
    """The share as it was given, such as "0.75", "(1 - M)" or an input's key; or the amount with its units."""
    stock: str = "spawners"
    """What the model calls its stock: "spawners" or "biomass"."""
    is_absolute: bool = False

    def attributes(self, limit: str) -> dict[str, Any]:
        """The rule as it is stored with `msst` and `f_limit`, with its definition in words."""
        words = self.value if self.is_absolute else f"{self.value}{_TIMES}{self.stock} at {limit}"
        stored = {"msst_definition": words, "msst_value": self.value, "msst_stock": self.stock}
        return stored | ({"is_absolute": 1} if self.is_absolute else {})

    @classmethod
    def of(cls, attributes: Mapping[str, Any]) -> Self:
        """The rule that is stored with `msst`. Stores before version 0.2 have only its words."""
        value, _, stock = attributes["msst_definition"].partition(_TIMES)
        stock = attributes.get("msst_stock", stock.partition(" at ")[0] or "spawners")
        return cls(attributes.get("msst_value", value), stock, "is_absolute" in attributes)


def status(f_current: Any, f_limit: Any, last_stock: Any, msst: Any) -> dict[str, Any]:
    """The two ratios, of numbers or of arrays. Against a limit that is 0 or was not found, a ratio is NaN."""
    return dict(zip(STATUS, (_ratio(f_current, f_limit), _ratio(last_stock, msst)), strict=True))


def _ratio(value: Any, limit: Any) -> Any:
    return value / np.where(limit > 0, limit, np.nan)


def msst_at(dataset: Any, spawners: Any) -> Any:
    """Each trial's MSST if these were its spawners at the limit."""
    msst = dataset["msst"]
    return msst if MsstRule.of(msst.attrs).is_absolute else msst / dataset["ssb_limit"] * spawners
