"""What a bridge must know of a model's keys: what each is about, and which only make sense together."""

from dataclasses import dataclass
from fnmatch import fnmatchcase

OTHER_SETTINGS = "other settings"


@dataclass(frozen=True)
class Together:
    """Keys that change together: in each table that matches `table`, any of `keys` takes the others and `followers`."""

    table: str
    keys: tuple[str, ...]
    followers: tuple[str, ...] = ()


@dataclass(frozen=True)
class Topics:
    """One model's keys, as a review panel thinks of them."""

    patterns: dict[str, tuple[str, ...]]
    """Each topic's keys, in the order in which a panel expects them. "*" stands for any text, and a table for
    all its keys. A key that matches none belongs to OTHER_SETTINGS, which must be listed."""
    together: tuple[Together, ...] = ()
    curves: tuple[str, ...] = ()
    """The sections whose entries count only where another key names them."""

    def of(self, key: str) -> str:
        return next(
            (
                topic
                for topic, patterns in self.patterns.items()
                if any(is_under(key, each) for each in patterns)
            ),
            OTHER_SETTINGS,
        )


def is_under(key: str, pattern: str) -> bool:
    """Whether the dotted key is the one that the pattern names, or lies within it."""
    return (
        key == pattern
        or key.startswith(f"{pattern}.")
        or fnmatchcase(key, pattern)
        or fnmatchcase(key, f"{pattern}.*")
    )
