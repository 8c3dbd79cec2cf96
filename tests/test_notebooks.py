import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from tests.ensemble.run.support import ENVIRONMENT

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
FEW_TRIALS = 120


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Shared, as a user's is, so that a later notebook finds the earlier one's store."""
    return tmp_path_factory.mktemp("notebooks")


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_every_cell_shows_something(path, folder):
    notebook = nbformat.read(path, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in cells:
        cell.source = re.sub(r"TRIALS = \d+", f"TRIALS = {FEW_TRIALS}", cell.source)
    NotebookClient(notebook, timeout=600).execute(cwd=str(folder), env=ENVIRONMENT)
    for cell in cells:
        (shown,) = (output.data for output in cell.outputs if output.output_type == "execute_result")
        assert " object at 0x" not in shown["text/plain"]
        assert ("image/png" in shown) == cell.source.splitlines()[-1].startswith("figures.")
