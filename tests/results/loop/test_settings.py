"""Where the loop's settings come from, what is refused, and the manual's own commands."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

import mcbe
from mcbe._assessment.schema import loop, projection
from mcbe._results.loop.metrics import METRICS
from tests.assessment.test_reference import words_in, words_of
from tests.results.analysis.support import command
from tests.results.loop.support import TWO_SECTORS, loop_of, new_path, two_sectors
from tests.simulated import quietly

PAGE = (TWO_SECTORS.parents[1] / "docs" / "closed_loop.md").read_text(encoding="utf-8")
OWN = '[mse.procedures.own]\nf = "limit"\n'


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('[procedures.own]\nf = "limit"', "mse: is missing; put each procedure under"),
        ("[mse.procedures.own]\nevery = 5", "mse.procedures.own: give exactly one rule"),
        (OWN + 'advise = "os.system"', "mse.procedures.own.advise: unknown key"),
        (OWN + 'estimator = "perfekt"', 'own.estimator: "perfekt" is unknown; did you mean "perfect"'),
        (OWN + "lag = 0", "give a lag of 1 or more"),
        (OWN + "lag = 9", "the loop's last year 2025 is before 2029"),
        (OWN + "start = 2019", "mse.procedures.own.start: 2019 is not after"),
        (OWN + "lags.fleets.rec = 4", 'own.lags: "fleets.rec" is no series that this can change'),
        (OWN + 'index = "survey"', 'index means nothing without between = "index"'),
        (OWN + 'between = "index"\nindex = "surv"', 'own.index: there is no index "surv"'),
        (OWN + 'between = "index"\n[mse.scenarios.cuts]\nsampling.every = 0', "own.index: "),
        (OWN + 'structure = "high"', 'own.structure: there is no structure or sensitivity run "high"'),
        (OWN + 'structure.fleets.rec.units = "kg"', "the truth gives no data like its fleets.rec"),
        (OWN + "structure.natural_mortality.m = -1", "own.structure: "),
        ("[mse.procedures.own]\nlandings = { trawl = 1, rec = 2 }", "advises one total"),
        ('[mse.procedures.own]\nf = "F0.0001%"', "mse.procedures.own"),
        ("[mse.scenarios.more]\nsampling.size.age = 2", 'more.sampling.size: "age" is no series .* "ages"'),
        ("[mse]\nsampling.drift = 5", "mse.sampling.drift: 5 is impossible"),
        ("[mse.scenarios.over]\nimplementation.bias.rek = 2", 'no fleet of landings "rek"'),
        ("[mse.scenarios.cut]\nfleets.rek.effort = 0.5", "mse.scenarios.cut.fleets.rek"),
    ],
)
def test_bad_settings_are_refused_at_their_key_and_leave_no_store(text, said, tmp_path):
    (file := tmp_path / "own.toml").write_text(text, encoding="utf-8")
    status, out, err = command(
        "mse", two_sectors(), "-o", tmp_path / "loop.zarr", "--procedures", file, "--years", 5
    )
    assert status == 2 and not out and re.search(said, err), err
    assert list(tmp_path.iterdir()) == [file]


def test_a_function_is_not_given_perfect_knowledge():
    with pytest.raises(mcbe.InputError, match="may not see the truth"):
        loop_of(two_sectors(), {"own": {"advise": lambda known: 1, "estimator": "perfect"}})


def test_the_store_follows_the_assessments_own_procedures():
    store, procedure = (
        shutil.copytree(two_sectors(), new_path()),
        {"f": 0.1, "structure": {"compositions.rec": "none"}},
    )
    settings = {"years": 4, "replicates": 2, "interim": {"landings": {"2021": 99, "2023": 1}}}
    changed = mcbe.load(TWO_SECTORS).replace(
        {"mse": settings | {"procedures": {"own": procedure | {"lag": 3}}}}
    )
    quietly(mcbe.run, changed, store, 40, workers=1, progress=False)
    status, out, err = command("mse", store, "-o", path := new_path(), "--json", "--workers", 1)
    rows = json.loads(out)
    assert status == 0 and {(row["scenario"], row["procedure"]) for row in rows} == {("base", "own")}, err
    assert all(isinstance(row[key], float) for row in rows for key in ("value", "error"))
    again = quietly(mcbe.mse, store, path, progress=False)
    assert (
        again["landings"].values[0, 0, :, :2] == pytest.approx(99)
        and "another structure" in again["rule"].item()
    )


def test_the_manual_has_every_key_and_metric():
    own = set(words_of(loop.ClosedLoop)) - set(words_of(projection.Projection))
    assert (own | set(METRICS)) - words_in(PAGE) == set()


def test_the_manuals_commands_print_what_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mcbe._present.figures.style.render", lambda *_, **__: b"<svg/>")
    monkeypatch.setattr("mcbe._present.figures.status.save_status_figure", lambda *_: None)
    shutil.copytree(TWO_SECTORS, "examples/two_sectors")
    out = ""
    for language, block in re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL):
        if language == "toml":
            with Path("procedures.toml").open("a", encoding="utf-8") as file:
                file.write(block)
        elif language == "python":
            quietly(exec, block, {})
        elif language == "text":
            shown = [line.split() for line in block.splitlines() if line.strip(" .─")]
            assert [line for line in shown if line not in map(str.split, out.splitlines())] == []
        for line in block.splitlines() if language == "sh" else ():
            status, out, err = command(*shlex.split(line)[1:])
            assert status == 0, err
    assert "Which procedures meet the risk" in Path("loop.html").read_text(encoding="utf-8")
