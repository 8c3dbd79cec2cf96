"""Makes the input vectors of trials. A trial depends on the assessment, the seed and its number alone."""

from collections.abc import Sequence

import numpy as np

from mcbe._ensemble.trials.draws import MonteCarloDraw
from mcbe._ensemble.trials.streams import Stream
from mcbe._models.fit import ModelFit
from mcbe._models.protocol import Arrays, Floats, Layout, Model
from mcbe._models.registry import kind_of


class Sampler:
    """Makes each trial's inputs. Nothing in it changes once it is made, so threads may share it."""

    def __init__(self, model: Model, base: ModelFit, seed: int) -> None:
        assessment = model.assessment
        ensemble = assessment.settings.ensemble
        self._base_inputs = base.inputs
        self._bootstrap = model.bootstrap(base)
        self._resamplers = [(series, Stream(seed, series.source)) for series in self._bootstrap.resamplers]
        self._draws = [MonteCarloDraw(assessment, name, base.inputs, seed) for name in ensemble.draws]
        self._refits = kind_of(assessment).derived_inputs(assessment)

        self.held = self._bootstrap.held
        self.drawn_inputs = ensemble.drawn_inputs + [key for refit in self._refits for key in refit.inputs]
        layouts = [Layout(draw.variables, draw.coordinates) for draw in self._draws]
        layouts += [*(refit.layout for refit in self._refits), self._bootstrap.layout]
        self.layout = Layout(
            {name: variable for layout in layouts for name, variable in layout.variables.items()},
            {name: coordinate for layout in layouts for name, coordinate in layout.coordinates.items()},
        )

    def resampled(self, trials: Sequence[int]) -> Floats:
        """Input vectors shaped (trial, input), with the bootstrap alone."""
        values = np.tile(self._base_inputs, (len(trials), 1))
        for series, stream in self._resamplers:
            series.resample(stream.uniforms(trials, series.n_uniforms), values)
        return values

    def draw(self, trials: Sequence[int]) -> tuple[Floats, Arrays]:
        """Input vectors shaped (trial, input), and the arrays of `layout` that record them."""
        values = self.resampled(trials)
        stored: Arrays = {}
        for draw in self._draws:
            stored |= draw.sample(trials)
            draw.apply(stored, values)
        for refit in self._refits:
            stored |= refit.refit(values)
            refit.apply(stored, values)
        return values, stored | self._bootstrap.stored(values)

    def restore(self, stored: Arrays) -> Floats:
        """The input vectors of stored trials, with no use of the random streams."""
        values = np.tile(self._base_inputs, (len(stored[next(iter(self.layout.variables))]), 1))
        for draw in self._draws:
            draw.apply(stored, values)
        for refit in self._refits:
            refit.apply(stored, values)
        self._bootstrap.restore(stored, values)  # Last, as the stored data include any drawn multiplier.
        return values
