from pathlib import Path

import pytest

import mcbe
from mcbe._assessment.edits import with_changes
from mcbe._models.loading import load

SMALL = Path(__file__).parents[1] / "data" / "small"


@pytest.fixture(scope="session")
def small():
    return load(SMALL)


@pytest.fixture
def saved(tmp_path):
    """Loads a copy of the small assessment in which some files are rewritten, each by a function of its text."""

    def rewritten(**changes):
        for file in SMALL.iterdir():
            content = changes.get(file.stem, str)(file.read_text(encoding="utf-8"))
            (tmp_path / file.name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(tmp_path)

    return rewritten


@pytest.fixture
def problems(saved, small):
    """The messages for rewritten files, or for edits given by dotted key."""

    def find(edits=None, **changes):
        nested = {}
        for key, value in (edits or {}).items():
            *parents, last = key.split(".")
            node = nested
            for parent in parents:
                node = node.setdefault(parent, {})
            node[last] = value
        with pytest.raises(mcbe.InputError) as error:
            with_changes(small, nested) if edits else saved(**changes)
        return [str(problem) for problem in error.value.problems]

    return find
