"""A long wait says what it is for, and a short one says nothing."""

import numba
import pytest

import mcbe
from mcbe import _progress
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.compiling import announce_compiling
from mcbe._progress import describe, progress_bar, stage
from tests.ensemble.run.support import small, wait_until


@pytest.fixture
def said(monkeypatch):
    lines = []
    monkeypatch.setattr(_progress, "say", lines.append)
    for name in ("_QUIET_SECONDS", "_SECONDS_BETWEEN_REMINDERS", "_SECONDS_BETWEEN_COUNTS"):
        monkeypatch.setattr(_progress, name, 0.01)
    return lines


def wait_for(text, said):
    wait_until(lambda: any(line.startswith(text) for line in said), 30)


def test_progress_gives_the_rate_and_the_time_left():
    assert describe(1000, 4000, "trials", 20) == "1,000 of 4,000 trials, 50 a second, 0:01:00 left"


def test_a_quick_stage_is_silent(capsys):
    with stage("Sorting"):
        pass
    assert capsys.readouterr().err == ""


def test_the_innermost_wait_speaks_even_before_anything_is_done(said):
    with stage("Sorting"):
        with progress_bar(4, "fish"), stage("Hiding", shown=False):
            wait_for("0 of 4 fish", said)
            said.clear()
            wait_until(lambda: len(said) > 3)
            assert all(line.startswith("0 of 4 fish") for line in said)
        wait_for("Sorting... (0:00:", said)


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="needs compiled code")
def test_a_stage_that_waits_for_the_compiler_says_so(said):
    def slow_to_compile():
        pass

    numba.extending.overload(slow_to_compile)(lambda: wait_for("Compiling the model", said) or (lambda: None))
    announce_compiling()
    with stage("Sorting"):
        numba.njit(lambda: slow_to_compile())()
        said.clear()
        wait_for("Sorting", said)


@pytest.mark.parametrize(
    ("work", "method", "line"),
    [
        (lambda _: mcbe.fit(small()), "fit_base", "Fitting the base run"),
        (lambda _: mcbe.diagnose(small(), residuals=True), "fit_base", "Fitting the base run"),
        (lambda store: mcbe.run(small(), store), "fit_base", "Fitting the base run"),
        (lambda store: mcbe.run(small(), store), "with_pilot", "Fitting pilot trials"),
    ],
)
def test_a_slow_fit_is_announced(said, monkeypatch, tmp_path, work, method, line):
    def slow(*_):
        wait_for(line, said)
        raise InterruptedError

    monkeypatch.setattr(CatchAgeModel, method, slow)
    with pytest.raises(InterruptedError):
        work(tmp_path / "store.zarr")
