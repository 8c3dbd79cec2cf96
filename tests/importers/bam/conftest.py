import warnings

import pytest

import mcbe
from tests.importers.bam.support import write_rdat


@pytest.fixture
def run_import(tmp_path):
    """Imports a path, or the content of an .rdat, with edits given as text."""
    count = iter(range(100))

    def run(source, edits=None, folder=None):
        if isinstance(source, dict):
            source = write_rdat(source, tmp_path / f"source{next(count)}" / "run.rdat")
        if edits is not None:
            (tmp_path / "edits.toml").write_text(edits, encoding="utf-8")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mcbe.AssessmentWarning)
            folder = folder or tmp_path / f"imported{next(count)}"
            return mcbe.import_assessment(source, folder, None if edits is None else tmp_path / "edits.toml")

    return run
