"""An import that does not agree stays marked wherever its results go."""

import pytest

import mcbe
from mcbe._cli.main import main
from tests import stocks
from tests.importers.bam.support import document

MARK = "did not match BAM"
WRONG = """
    natural_mortality.m = 0.14
    ensemble.restarts = "off"
    projection = { end = 2022, replicates = 20, scenarios.limit.f = "limit" }
"""


def output_of(capsys, *arguments):
    with pytest.raises(SystemExit) as stopped:
        main([*map(str, arguments)])
    printed = capsys.readouterr()
    assert stopped.value.code == 0, printed.err
    return " ".join((printed.out + printed.err).split())


def test_every_command_says_that_it_did_not_match_and_how_far(shared, run_import, tmp_path, capsys):
    imported = run_import(shared / "stocks/tilefish", WRONG + "imported = { program = 'BAM', agrees = true }")
    folder, store, page = imported.folder, tmp_path / "a.zarr", tmp_path / "a.html"
    # NOAA's status, from its .rdat.
    said = f"{MARK} when it was imported. BAM had F/limit 0.947 and spawners/MSST 1.24"
    for command in (
        ("check", folder),
        ("fit", folder),
        ("run", folder, "-o", store, "--trials", 4, "--workers", 1),
        ("summary", store),
        ("project", store, "--workers", 1),
        ("compare", store),
    ):
        assert said in output_of(capsys, *command), command[0]
    output_of(capsys, "report", store, "-o", page)
    assert said in page.read_text(encoding="utf-8")
    with pytest.warns(mcbe.AssessmentWarning, match=MARK):
        refit = mcbe.fit(folder).dataset
    assert document(imported)["imported"]["mcbe"]["f_status"] == pytest.approx(
        float(refit["f_status"]), rel=1e-4
    )


def test_the_mark_ends_with_agreement_or_with_the_users_word(shared, run_import, capsys):
    agreeing = stocks.imported(shared, "tilefish")
    assert document(agreeing)["imported"]["agrees"]
    assert MARK not in output_of(capsys, "check", agreeing.folder)

    accepted = run_import(shared / "stocks/tilefish", WRONG + "imported.accepted = true")
    assert not accepted.agrees
    assert MARK not in output_of(capsys, "check", accepted.folder)
