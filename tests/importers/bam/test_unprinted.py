"""What an .rdat lacks or holds in excess must not block agreement, and no edit may buy it."""

import numpy as np
import pytest

import mcbe
from mcbe._cli.main import main
from tests.importers.bam.support import document, read_rdat, write_rdat


@pytest.fixture
def rdat(shared):
    return read_rdat(shared, "tilefish")


def test_columns_of_cvs_that_nothing_uses_do_not_block_agreement(rdat, run_import):
    rdat["t.series"] = rdat["t.series"].assign(
        **dict.fromkeys(("cv.U.old.ob", "L.cHL.cv.ob", "obs.cv.spare"), 0.3)
    )
    assert run_import(rdat).problems == []


@pytest.mark.parametrize("rows", [slice(None), slice(-8, -6)], ids=["all", "some"])
def test_predictions_that_are_printed_as_na_do_not_block_agreement(rdat, run_import, rows):
    whole = document(run_import(rdat))
    for column in ("L.cHL.pr", "L.rGN.pr", "U.cLL.pr", "U.sBL.pr"):
        rdat["t.series"].iloc[rows, rdat["t.series"].columns.get_loc(column)] = np.nan
    for name in ("acomp.cLL.pr", "lcomp.rGN.pr"):
        rdat["comp.mats"][name].iloc[2:4] = np.nan
    imported = run_import(rdat)
    assert imported.problems == []
    assert all(document(imported)[key] == whole[key] for key in ("fleets", "indices", "compositions"))


def test_a_constant_cannot_stand_in_for_a_prior(rdat, run_import):
    without_priors = "".join(f'"{key}.prior" = "none"\n' for key in _with_priors(document(run_import(rdat))))
    (gap,) = (
        row.original - row.mcbe
        for row in run_import(rdat, without_priors).comparisons
        if row.quantity == "priors"
    )
    imported = run_import(rdat, f"{without_priors}compatibility.constants.priors = {gap}")
    assert all(row.agrees for row in imported.comparisons)
    assert [problem.partition(":")[0] for problem in imported.problems] == ["compatibility.constants"]


def _with_priors(table, path=""):
    for key, item in table.items():
        if isinstance(item, dict):
            yield from [path + key] if "prior" in item else _with_priors(item, f"{path}{key}.")


def test_an_assessment_that_would_not_load_is_not_written(rdat, run_import, tmp_path):
    rdat["comp.mats"]["acomp.cLL.ob"].iloc[0, 0] = -0.5
    with pytest.raises(mcbe.InputError, match="nothing was written") as raised:
        run_import(rdat, folder=tmp_path / "out")
    assert not (tmp_path / "out").exists()
    assert str(raised.value).splitlines()[-1].endswith(f'-o "{tmp_path / "out"}" --model template')


def test_a_failed_inference_ends_with_the_command_that_runs_the_template(rdat, tmp_path, capsys):
    rdat["like"]["lk.total"] += 5
    source = write_rdat(rdat, tmp_path / "run" / "run.rdat").parent
    with pytest.raises(SystemExit):
        main(["import", str(source), "-o", str(tmp_path / "out")])
    last_line = capsys.readouterr().err.splitlines()[-1]
    assert last_line == f'mcbe import "{source}" -o "{tmp_path / "out"}_template" --model template'
