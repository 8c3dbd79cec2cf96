"""Runs docs/updating.md from top to bottom, and holds it to the output that it shows."""

import io
import re
import shlex
from pathlib import Path

import docx
from PIL import Image

from tests.results.analysis.support import command

PAGE = Path(__file__).parents[1] / "docs" / "updating.md"


def test_the_commands_print_what_the_page_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.new("1", (4, 3)).save(dot := io.BytesIO(), "png")  # Drawing would take most of the time.
    monkeypatch.setattr("mcbe._present.figures.style.render", lambda *_, **__: dot.getvalue())
    printed = []
    for language, block in re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL):
        if language == "python":
            exec(block, {})
        elif language == "toml":
            Path("steps.toml").write_text(block, encoding="utf-8")
        elif language == "text":
            shown = [line.split() for line in block.splitlines() if line.strip(" .─")]
            assert [line for line in shown if line not in map(str.split, printed[-1].splitlines())] == []
        for line in block.splitlines() if language == "sh" else ():
            status, out, err = command(*shlex.split(line)[1:])
            assert status == 0, err
            printed.append(out)
    assert any(re.search(r"1\. Higher M.*\n2\. Two more years", out) for out in printed)
    headings = [
        each.text for each in docx.Document("update.docx").paragraphs if each.style.name == "Heading 1"
    ]
    assert headings[2] == "What changed since the last assessment"
