"""The curves behind the benchmarks: equilibrium yield and SPR, recruitment and selectivity."""

from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcbe._assessment.findings import suggestion
from mcbe._assessment.units import parse_unit
from mcbe._ensemble.store.pieces import piecewise
from mcbe._errors import InputError
from mcbe._models.protocol import Equilibria, Floats
from mcbe._present.figures import style
from mcbe._results.analysis.estimates import finite, varies
from mcbe._results.analysis.quantities import equilibria_of, kept_only, limit_of, members, quantity

_POINTS = 80


def _equilibria(dataset: xr.Dataset) -> Equilibria:
    if not (equilibria := equilibria_of(dataset)):
        raise InputError("this figure needs a model with ages")
    return equilibria


def _curve(f: Floats, name: str, dataset: xr.Dataset) -> xr.Dataset:
    curves = _equilibria(dataset).curves(f)
    if name not in curves.data_vars:
        raise InputError(f"{name!r} is not an equilibrium curve; {suggestion(name, map(str, curves))}")
    return curves[[name]]


def _fan_and_base(axes: Axes, dim: str, trials: xr.DataArray, base: xr.DataArray | None) -> None:
    if trials.sizes["trial"]:
        style.fan(axes, trials[dim], *np.quantile(trials.transpose("trial", dim), [0.05, 0.5, 0.95], axis=0))
    if base is not None:
        axes.plot(base[dim], base, label="Base fit", **style.BASE)
    style.from_zero(axes)


@style.styled
def equilibrium(trials: xr.Dataset, name: str = "landings", base: xr.Dataset | None = None) -> Figure:
    """Draw where the stock would settle at each F, if that F were held for many years.

    Parameters
    ----------
    trials
        The kept trials, from `mcbe.open`.
    name
        "landings", "discards", "spr", "ssb" or "yield_per_recruit".
    base
        The store's group `base`, to show the base fit too.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = figures.equilibrium(trials, "spr", base)
    """

    trials = kept_only(trials)
    source, whose = (base, "Base fit's") if base is not None else (trials, "Median")
    marks = {
        f"{whose} {label}": float(np.median(by_trial))
        for label, variable in ((limit_of(trials), "f_limit"), ("current F", "f_current"))
        if (by_trial := finite(source[variable])).size
    }
    f = np.linspace(0, 2.5 * max(marks.values(), default=0) or 1, _POINTS)
    curve = piecewise(partial(_curve, f, name), trials)[name]
    curve = curve.assign_attrs(long_name=curve.attrs["long_name"].capitalize())
    axes = style.panel(curve.attrs["long_name"], "Fishing mortality, F (per year)", style.axis_label(curve))
    _fan_and_base(axes, "f", curve, None if base is None else _curve(f, name, base)[name])
    for (label, value), look in zip(marks.items(), (style.LIMIT, style.series_style(2)), strict=False):
        axes.axvline(value, label=label, **look)
    axes.set_xlim(0, f[-1])
    return style.finish(axes, columns=2)


@style.styled
def spawner_recruit(base: xr.Dataset) -> Figure:
    """Draw the base fit's recruits against the spawners that produced them, with its curve.

    Parameters
    ----------
    base
        The store's group `base`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = figures.spawner_recruit(base)
    """

    equilibria = _equilibria(base)
    x_label, y_label = (style.axis_label(quantity(base, name)) for name in ("ssb", "recruits"))
    axes = style.panel("Spawners and recruits in the base fit", x_label, y_label)
    parents, recruits = base["ssb"].shift(year=int(base["age"][0]))[1:], base["recruits"][1:]
    spawners = np.linspace(0, 1.1 * float(parents.max()), _POINTS + 1)[1:]
    curve, bias = equilibria.expected_recruits(spawners), float(base["bias_correction"])
    axes.plot(spawners, curve * bias, label="Mean recruits", **style.MEDIAN)
    axes.plot(spawners, curve, label="Median recruits", **style.BASE)
    axes.plot(parents, recruits, "o", color=style.GREY, markersize=3.5, label="One year")
    last = f"Recruits of {int(base['year'][-1])}"
    axes.plot(parents[-1], recruits[-1], "D", color=style.VERMILION, markeredgecolor="white", label=last)
    axes.set(xlim=(0, None), ylim=(0, None))
    return style.finish(axes, columns=2)


@style.styled
def selectivity(trials: xr.Dataset, curve: str, base: xr.Dataset | None = None) -> Figure:
    """Draw one selectivity curve at age, as its median and 5–95% band.

    Parameters
    ----------
    trials
        The kept trials, from `mcbe.open`.
    curve
        The curve's name in the assessment.
    base
        The store's group `base`, to show the base fit too.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = figures.selectivity(trials, trials["curve"].values[0], base)
    """
    if curve not in (curves := members(trials, "curve")):
        raise InputError(f"{curve!r} is not a selectivity curve; {suggestion(curve, curves)}")
    axes = style.panel(f"Selectivity: {curve}", "Age (years)", "Selectivity (proportion)")
    own = None if base is None else base["selectivity"].sel(curve=curve)
    _fan_and_base(axes, "age", kept_only(trials)["selectivity"].sel(curve=curve).compute(), own)
    return style.finish(axes)


@style.styled
def at_age(trials: xr.Dataset, own: xr.DataArray, title: str) -> Figure:
    """A curve of the base fit's, within the trials' band if they differ in it."""
    scale, units = 1.0, own.attrs["units"]
    if own.name == "weight":  # It is stored in the units of the whole stock's biomass.
        scale, units = parse_unit(units).size / parse_unit("kg").size, "kg"
    label = style.axis_label(own.assign_attrs(long_name=title, units=units))
    axes = style.panel(f"{title} at age", "Age (years)", label)
    if own.name in trials and varies((drawn := trials[own.name].compute()).sum("age")):
        _fan_and_base(axes, "age", scale * drawn, scale * own)
    else:
        axes.plot(own["age"], scale * own, label="Base fit", **style.MEDIAN)
        style.from_zero(axes)
    return style.finish(axes)
