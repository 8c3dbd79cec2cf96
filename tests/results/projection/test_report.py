import pytest
from numpy.testing import assert_allclose

import mcbe
from mcbe._present.figures.projections import projection
from mcbe._present.parts import Caution, Table
from mcbe._present.report.page import report
from mcbe._present.report.projections import projections
from mcbe._results.analysis.limits import open_store
from mcbe._results.analysis.refilter import refilter
from mcbe._wording import format_number
from tests.results.projection.support import project


def cautions(section):
    return " ".join(part.text for part in section.parts if isinstance(part, Caution))


def test_the_report_holds_the_advice_and_the_fans(store, tmp_path):
    assert projections(open_store(store)) is None
    with pytest.warns(mcbe.AssessmentWarning):
        found = project(store, pstar=0.3, scenarios={"<greedy>": {"landings": 1e9}}, start=2019, save=True)
    page = report(store, tmp_path / "report.html").read_text(encoding="utf-8")
    assert "ABC landings" in page and "Scenario &lt;greedy&gt;: in 1,000 of 1,000 replicates" in page

    tables = {
        part.name: part.data for part in projections(open_store(store)).parts if isinstance(part, Table)
    }
    advice, expected = tables["projection pstar_0.3 advice"], found.sel(scenario="pstar_0.3")
    assert advice["year"].tolist() == list(range(2019, 2029))
    for column, name in (("OFL landings", "ofl_landings"), ("ABC landings", "landings_median")):
        assert_allclose(advice[column], expected[name][2:])
        assert format_number(advice[column].iloc[-1]) in page
    median = projection(found, "pstar_0.3", "ssb").axes[0].lines[0]
    assert_allclose(median.get_ydata(), expected["ssb"].median("replicate"))


def test_projections_of_other_trials_or_limits_are_never_shown_in_silence(store):
    project(store, pstar=0.3, save=True)
    assert cautions(projections(open_store(store))) == ""
    assert "they rest on Fmsy" in cautions(projections(open_store(store, limit="F40%")))
    with pytest.warns(mcbe.AssessmentWarning, match="Repeat `mcbe project`"):
        refilter(store, {"ranges": {"mortality": {"below": 0.25}}})
    (only,) = projections(open_store(store)).parts
    assert "Repeat `mcbe project`" in only.text
