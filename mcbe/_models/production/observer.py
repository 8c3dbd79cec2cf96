"""The data that a production model's stock gives after its assessment's last year."""

from collections.abc import Sequence

import numpy as np

from mcbe._assessment.later import usual_row
from mcbe._models.feedback import TrueStocks
from mcbe._models.production.schema import ProductionSettings
from mcbe._models.projector import AVERAGE, Conditions, Rows, observe
from mcbe._models.protocol import Arrays, Floats

_TIMINGS: dict[str, float | str] = {"start": 0.0, "mean": AVERAGE, "end": 1.0}


class ProductionObserver:
    """The model sees only the sum of the catches, so the fleets keep their recent shares of it."""

    notes: Sequence[str] = ()

    def __init__(self, stocks: TrueStocks, series: Sequence[str]) -> None:
        settings, layout = stocks.assessment.settings, stocks.layout
        assert isinstance(settings, ProductionSettings)
        fleets = [name for name in series if name.startswith("fleets.")]
        fleets = fleets or [f"fleets.{name}" for name in settings.fleets]
        self.series = list(dict.fromkeys([*fleets, *series]))
        usual = np.array([usual_row(stocks.assessment, name)["observed"].item() for name in fleets])
        self._shares = dict(zip(fleets, usual / usual.sum(), strict=True))
        self._timings = {
            f"indices.{name}": _TIMINGS[index.timing] for name, index in settings.indices.items()
        }
        values = np.array(list(stocks.inputs))
        values[:, [layout.scalars[name].slot for name in stocks.parameters]] = stocks.parameters.to_numpy()
        self._q = {series: values[:, layout.scalars[f"{series}.q"].slot] for series in self._timings}

    def expected(self, series: str, rows: Rows, year: int, stock: Arrays, conditions: Conditions) -> Floats:
        if series in self._shares:
            return self._shares[series] * stock["catch_at_age"][0]
        return self._q[series][rows, None] * observe(stock, self._timings[series])
