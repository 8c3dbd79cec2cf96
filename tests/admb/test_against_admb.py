"""Our own templates, against what ADMB 13.2 made of them: each has its .par and its .rep."""

import re

import numpy as np
import pytest
from scipy import stats

from mcbe_admb.data import TemplateData
from mcbe_admb.files import in_folder
from mcbe_admb.meaning.builtins import BUILTINS
from mcbe_admb.meaning.methods import METHODS
from mcbe_admb.recording import record
from tests.admb.support import TEMPLATES, admb_estimates, admb_report, evaluate, read, template

pytestmark = pytest.mark.kernels
DENSITIES = {
    "dnorm(x, 0.2, 1.5)": -stats.norm.logpdf(0.7, 0.2, 1.5),
    "dnorm(x * v, 1.5)": -stats.norm.logpdf([0.7, 1.4], 0, 1.5).sum(),
    "dlnorm(x, 0.2, 1.5)": -stats.lognorm.logpdf(0.7, 1.5, scale=np.exp(0.2)),
    "dgamma(x, 2.5, 3.0)": -stats.gamma.logpdf(0.7, 2.5, scale=1 / 3),
    "dbeta(x, 2.5, 3.0)": -stats.beta.logpdf(0.7, 2.5, 3),
}


@pytest.fixture(scope="module", params=["builtins", "statements", "declarations"])
def fitted(request):
    data = TemplateData(f"{request.param}.tpl", in_folder(TEMPLATES))
    objective, estimates = admb_estimates(TEMPLATES / f"{request.param}.par")
    return data, objective, estimates[data.is_estimated], admb_report(TEMPLATES / f"{request.param}.rep")


def test_the_objective_and_every_result_are_admbs(fitted):
    data, objective, estimates, report = fitted
    ours, _, results = evaluate(data, estimates, report)
    assert ours == pytest.approx(objective, abs=1e-9)
    for code, numbers in report.items():
        assert results[code].ravel() == pytest.approx(numbers, rel=1e-8, abs=1e-9), code


def test_the_gradient_agrees_with_finite_differences(fitted):
    data, _, estimates, _ = fitted
    point = estimates + np.linspace(0.01, 0.02, len(estimates))
    direction = np.random.default_rng(1).normal(size=len(point)) * 1e-6
    rise = evaluate(data, point + direction)[0] - evaluate(data, point - direction)[0]
    assert evaluate(data, point)[1] @ direction == pytest.approx(rise / 2, rel=1e-6)


@pytest.mark.parametrize("code", DENSITIES)
def test_densities_are_scipys(code):
    data = read(template(f"v.fill_seqadd(1, 1); f = {code};", "vector v(1,2)"))
    assert evaluate(data, 0.7)[0] == pytest.approx(DENSITIES[code], rel=1e-10)


def test_the_templates_use_every_builtin():
    used = set(
        re.findall(r"(\w+)\(", "".join([*(path.read_text() for path in TEMPLATES.glob("*.tpl")), *DENSITIES]))
    )
    assert (BUILTINS.keys() | METHODS.keys()) - used == {
        "to_string",
        "rowshift",
    }  # Other names of str and shift.


def test_only_independent_loops_are_rolled():
    data = TemplateData("statements.tpl", in_folder(TEMPLATES))
    assert len(record(data, {}, [{"best": "best", "total": "running(300)"}]).results[0].program.loops) == 2


def test_each_phase_has_its_own_objective_only_where_the_template_asks():
    def programs(name):
        objectives = record(TemplateData(f"{name}.tpl", in_folder(TEMPLATES)), {}).objectives
        return len(objectives), len({id(program) for program in objectives.values()})

    assert programs("declarations") == (3, 3)
    two_phases = read(template("f = square(x - y);", "init_number y(2)"))
    assert len({id(program) for program in record(two_phases, {}).objectives.values()}) == 1


def test_a_pin_file_gives_the_starting_values():
    data = read(template("f = x * y;", "init_bounded_number y(0,9)"), t_pin="# x\n1.5\n# y\n2")
    assert record(data, {}).parameters.start.tolist() == [1.5, 2]


def test_what_is_worked_out_only_for_standard_errors_is_a_result():
    data = read(template("f = square(x); if (sd_phase()) twice = 2 * x;", "sdreport_number twice"))
    assert evaluate(data, 3, ["twice"])[2]["twice"] == 6
