"""Runs docs/structures.md from top to bottom, and holds it to the output that it shows."""

from pathlib import Path

from tests.test_manual import fenced, output_of, shows


def test_the_commands_print_what_the_page_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mcbe._present.figures.status.save_status_figure", lambda *_: None)
    printed = []
    for language, block in fenced("structures"):
        if language == "sh":
            printed = output_of(block)
        elif language == "toml":
            with Path("jack/assessment.toml").open("a", encoding="utf-8") as file:
                file.write(f"\n{block}")
        else:
            assert [line for line in block.splitlines() if not any(shows(line, own) for own in printed)] == []
    assert any(line.split()[:2] == ["no_logbook", "0.562"] for line in printed)
