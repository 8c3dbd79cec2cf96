"""The bootstrap of a template's data."""

import numpy as np

from mcbe._assessment.limits import MAX_CV, MAX_FISH
from mcbe._models.protocol import Floats, Variable
from mcbe._models.resamplers import LognormalResampler, MultinomialResampler
from mcbe._models.stored_data import StoredData
from mcbe._models.template.files import TemplateFiles, refuse

_MOST_FOR_PROPORTIONS = 1.5
"""A row that sums to more than this holds counts or percentages, and keeps its total."""


class _RowResampler(MultinomialResampler):
    """Draws rows that need not be proportions."""

    def __init__(self, source: str, slots: np.ndarray, rows: Floats, fish: Floats) -> None:
        totals = rows.sum(axis=1)
        super().__init__(source, slots, rows, fish)
        is_counted = (totals > _MOST_FOR_PROPORTIONS) & (np.rint(fish) > 0)
        self._counted, self._totals = slots[is_counted], totals[is_counted, None]

    def resample(self, uniforms: Floats, values: Floats) -> None:
        super().resample(uniforms, values)
        values[:, self._counted] *= self._totals


class TemplateBootstrap(StoredData):
    def __init__(self, files: TemplateFiles) -> None:
        super().__init__()
        settings, resampled = files.settings, files.settings.ensemble.resampled
        for key, field in files.observed.items():
            slots, name = files.inputs.blocks[f"{key}.observed"].slots, key.replace(".", "_")
            if series := settings.series.get(key):
                cv = np.where(field.values > 0, files.values(f"{key}.cv", series.cv, len(slots)), 0.0)
                if not ((cv >= 0) & (cv <= MAX_CV)).all():
                    message = (
                        f"must lie between 0 and {MAX_CV:g} wherever there is a value; write 0.05 for 5%"
                    )
                    raise refuse(f"{key}.cv", message)
                slots, dims = slots[:, 0], [f"{name}_year"]
                self._label(dims[0], dims[0], "year", files.years(key))
                if getattr(series, "kind", "indices") in resampled:
                    self.resamplers.append(LognormalResampler(key, slots, cv))
            else:
                fish = files.values(
                    f"{key}.fish", settings.compositions[key.partition(".")[2]].fish, len(slots)
                )
                if not (fish <= MAX_FISH).all():
                    raise refuse(f"{key}.fish", f"must be at most {MAX_FISH:,} in every row; correct it")
                dims = [f"{name}_row", f"{name}_bin"]
                for dim, first, length in zip(dims, field.first, slots.shape, strict=True):
                    self._label(dim, dim, "the template's own index", first + np.arange(length))
                if "compositions" in resampled:
                    self.resamplers.append(_RowResampler(key, slots, field.values.clip(0), fish))
            self.layout.variables[name], self._slots[name] = (
                Variable(tuple(dims), f"the trial's {key}"),
                slots,
            )
