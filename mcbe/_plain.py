"""Values as the plain Python types that TOML and JSON hold."""

import math
from collections.abc import Mapping
from typing import Any


def plain_values(value: Any, *, for_json: bool = False) -> Any:
    """A deep copy in plain Python types. A Series becomes a table by its labels, and for JSON NaN becomes None."""
    if isinstance(value, Mapping) or hasattr(value, "items"):
        return {str(key): plain_values(item, for_json=for_json) for key, item in value.items()}
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple | range):
        return [plain_values(item, for_json=for_json) for item in value]
    return None if for_json and isinstance(value, float) and not math.isfinite(value) else value
