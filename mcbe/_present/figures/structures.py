"""Status by structure, since a mixture of structures can have several modes."""

import math

import numpy as np
from matplotlib.figure import Figure

from mcbe._ensemble.store.read import Store
from mcbe._models.status import STATUS
from mcbe._present.figures import style
from mcbe._present.figures.densities import visible_range
from mcbe._results.analysis.density import density
from mcbe._results.analysis.estimates import finite, varies
from mcbe._results.analysis.quantities import quantity
from mcbe._results.analysis.status import status_values

_MOST_DOTS = 3000
_MARKERS = "os^vD"


@style.styled
def densities(store: Store, name: str) -> Figure:
    """Each structure's density of a status ratio, times its weight, and their sum."""
    pooled = quantity(store.kept, name)
    axes = style.panel(
        f"{pooled.attrs['long_name']}, by structure", style.axis_label(pooled), "Weighted density (per unit)"
    )
    if not varies(pooled):
        style.explain(axes, "It does not vary among the kept trials.")
        return style.finish(axes)
    whole, medians = density(pooled), [1.0]
    axes.fill_between(whole["value"], whole, color=style.GREY, alpha=0.2, linewidth=0, label="All")
    for position, (label, own) in enumerate(store.pooled.items()):
        if varies(sample := finite(own.kept[name])):
            curve = density(sample)
            axes.plot(
                curve["value"], store.weights[label] * curve, label=label, **style.series_style(position)
            )
            medians.append(float(np.median(sample)))
    axes.axvline(1, label="Limit", **style.LIMIT)
    axes.set(xlim=(0, visible_range(finite(pooled), medians)[1]), ylim=(0, None))
    return style.finish(axes)


@style.styled
def phase(store: Store) -> Figure:
    """The phase plot, in which each structure has dots in proportion to its weight."""
    f_label, ssb_label = (style.axis_label(quantity(store.kept, name)) for name in STATUS)
    axes = style.panel("The phase plot, by structure", ssb_label, f_label)
    values = {
        label: status_values(own.kept) for label, own in store.pooled.items() if own.kept.sizes["trial"]
    }
    dots = min(_MOST_DOTS, *(f.size / store.weights[label] for label, (f, _) in values.items()))
    for position, (label, (f, ssb)) in enumerate(values.items()):
        shown, colour = slice(math.ceil(dots * store.weights[label])), style.series_style(position)["color"]
        look = {
            "color": colour,
            "marker": _MARKERS[position % len(_MARKERS)],
            "linestyle": "",
            "markeredgewidth": 0,
        }
        axes.plot(ssb[shown], f[shown], markersize=2.5, alpha=0.5, rasterized=True, **look)
        axes.plot([], [], label=label, **look)
    axes.axvline(1, label="Limits", **style.LIMIT)
    axes.axhline(1, **style.LIMIT)
    f, ssb = (np.append(finite(store.kept[name]), 1) for name in STATUS)
    axes.set(xlim=(0, visible_range(ssb, [2])[1]), ylim=(0, visible_range(f, [1.8])[1]))
    return style.finish(axes)
