"""The bundled template, with changes."""

import mcbe


def example(folder, *changes, file="stock.tpl"):
    """A copy of the example in which each (old, new) pair has been replaced in one file."""
    path = mcbe.init(folder, "template") / file
    text = path.read_text(encoding="utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    path.write_text(text, encoding="utf-8")
    return folder
