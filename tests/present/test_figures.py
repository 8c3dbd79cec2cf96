import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import mcbe
from mcbe import InputError, analysis, figures
from mcbe._present.figures import general, style
from mcbe._present.figures.style import render
from tests.ensemble.run.support import ENVIRONMENT
from tests.results.analysis.support import group, usual


@pytest.fixture(scope="module")
def trials():
    return mcbe.open(usual())


@pytest.fixture(scope="module")
def base():
    return group(usual(), "base")


def line(figure, label):
    (found,) = (line for line in figure.axes[0].lines if line.get_label().startswith(label))
    return np.asarray(found.get_xdata(), float), np.asarray(found.get_ydata(), float)


@pytest.mark.parametrize("name", ["f_status", "msy", "F40%", "recruitment.log_r0"])
def test_a_density_has_unit_area_and_its_median_inside_the_frame(trials, base, name):
    figure = figures.density(trials, name, base)
    x, height = figure.axes[0].lines[0].get_data()
    median, (left, right) = line(figure, "Median")[0][0], figure.axes[0].get_xlim()
    assert np.trapezoid(height, x) == pytest.approx(1, abs=0.005)
    assert np.trapezoid(height[x <= median], x[x <= median]) == pytest.approx(0.5, abs=0.04)
    assert left < median < right and left < line(figure, "Base fit")[0][0] < right


def test_each_corner_of_the_phase_plot_gives_the_share_of_the_dots_in_it(trials, base):
    axes = figures.phase(trials, base).axes[0]
    x, y = axes.lines[0].get_data()
    np.testing.assert_array_equal(x, trials["ssb_status"])
    assert len(axes.texts) == 4
    for text in axes.texts:
        is_right, is_top = np.array(text.get_position()) > 0.5
        assert f"\n{np.mean(((x > 1) == is_right) & ((y > 1) == is_top)):.1%}" in text.get_text()


def test_the_yield_curve_peaks_at_msy(trials, base):
    f, landings = figures.equilibrium(trials, "landings", base).axes[0].lines[1].get_data()
    assert landings.max() == pytest.approx(float(base["msy"]), rel=1e-3)
    assert f[landings.argmax()] == pytest.approx(float(base["f_msy"]), abs=f[1])


def test_the_recruitment_curve_is_the_one_that_was_fitted(base):
    figure = figures.spawner_recruit(base)
    parents, _ = line(figure, "One year")
    on_curve = np.interp(parents, *line(figure, "Median recruits"))
    np.testing.assert_allclose(on_curve, base["expected_recruits"][1:], rtol=1e-3)


def test_residuals_are_observed_less_predicted(base):
    index = analysis.series_residuals(base).query("kind == 'index'").iloc[0]
    assert index["observed"] == pytest.approx(index["predicted"] * np.exp(index["residual"]))
    assert index["units"] == "relative"
    cells = analysis.composition_residuals(base)
    assert (np.sign(cells["residual"]) == np.sign(cells["observed"] - cells["predicted"])).all()
    # The data are multinomial samples of 200 fish, fitted as 50.
    assert cells["residual"].std() == pytest.approx(np.sqrt(50 / 200), rel=0.25)
    assert line(figures.composition_fit(base, "trawl"), "Predicted")[1].sum() == pytest.approx(1)


def test_unknown_names_get_a_suggestion(trials, base):
    for draw, message in (
        (lambda: figures.density(trials, "f_stats"), 'did you mean "f_status"'),
        (lambda: figures.density(trials, "ssb"), "one number for each trial"),
        (lambda: figures.time_series(trials, "msy"), "not a time series"),
        (lambda: figures.selectivity(trials, "trawls"), 'did you mean "trawl"'),
        (lambda: figures.series_fit(base, "trawl", "index"), "landings"),
        (lambda: figures.composition_fit(base, "trawl", 1990), "its years are 2001"),
    ):
        with pytest.raises(InputError, match=message):
            draw()


def test_a_figure_is_reproducible_and_shows_itself_in_a_notebook(trials):
    assert render(figures.phase(trials), "svg") == render(figures.phase(trials), "svg")
    assert figures.phase(trials)._repr_png_().startswith(b"\x89PNG")


def test_the_status_figure_loads_nothing_slow(tmp_path):
    code = (
        "import pathlib, sys; from mcbe._present.figures.status import save_status_figure;"
        "from mcbe._ensemble.store.read import Store;"
        "save_status_figure(Store(sys.argv[1]), pathlib.Path(sys.argv[2]));"
        "print(sorted({'matplotlib.pyplot', 'scipy.stats', 'numba'} & set(sys.modules)))"
    )
    arguments = [sys.executable, "-c", code, usual(), tmp_path / "status.png"]
    assert subprocess.check_output(arguments, env=ENVIRONMENT, text=True).strip() == "[]"
    assert (tmp_path / "status.png").read_bytes().startswith(b"\x89PNG")


def test_a_rendered_panel_keeps_its_labels_inside_and_clear_of_its_legend():
    table = pd.DataFrame(np.outer([1e5, 3e6], range(1, 8)), [2000, 2020]).add_prefix("A long name ")
    figure = general.lines("A title that is long enough to need a second line", "Year", "Fish (fish)", table)
    style.render(figure, "png")
    panel, legend = figure.axes[0].get_tightbbox(), figure.legends[0].get_window_extent()
    assert figure.bbox.contains(*panel.min) and figure.bbox.contains(*panel.max)
    assert legend.y1 < panel.y0 < legend.y1 + 15
