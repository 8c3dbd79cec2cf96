"""Gathers the changes into steps, in a panel's order or the user's, so that each step leaves a sound assessment."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from mcbe._assessment.findings import suggestion
from mcbe._assessment.write import fingerprints
from mcbe._errors import InputError, Problem
from mcbe._models.topics import Topics, is_under
from mcbe._results.bridge.changes import DATA_TOPICS, YEARS, Change, Part
from mcbe._results.bridge.mixing import Mixer

MOST_STEPS, _COARSE_STEPS = 24, 12
"""With more steps than the first, the largest topics become one step each until no more than the second are left."""
_MOST_LABELS = 5
"""Among coarse steps, one with more changes than this also goes by its topic."""
_MOST_TRIES = 30
"""How many other changes are tried, one by one, to make a step sound."""
Changes = frozenset[Change]


@dataclass(frozen=True)
class Step:
    name: str
    labels: tuple[str, ...]
    """What it changes."""
    after: Changes
    """The step's own changes and those of all the steps before."""
    alone: tuple[Changes, Changes] | None
    """The least that it needs of the earlier steps, and that with its own changes; None if it needs them all."""


def _joined(groups: Iterable[Changes], words: Callable[[Change], Iterable[str]]) -> list[Changes]:
    """Merges the groups whose changes share a word. Each result stands where its first member stood."""
    merged: list[tuple[set[str], Changes]] = []
    for group in groups:
        own = {word for change in group for word in words(change)}
        linked = [position for position, (known, _) in enumerate(merged) if known & own]
        for position in reversed(linked):
            known, changes = merged.pop(position)
            own, group = own | known, group | changes
        merged.insert(linked[0] if linked else len(merged), (own, group))
    return [group for _, group in merged]


class Planner:
    def __init__(self, mixer: Mixer, topics: Topics) -> None:
        self._mixer, order = mixer, [*DATA_TOPICS, *topics.patterns]
        self._changes = sorted(mixer.changes, key=lambda change: order.index(change.topic))
        self._bundles = _joined((frozenset([change]) for change in self._changes), lambda change: change.ties)
        """The sets of changes that are never parted."""

    def steps(self, chosen: Mapping[str, Sequence[str]]) -> list[Step]:
        """The `chosen` steps, each with the keys and tables that it takes, and then the other changes."""
        wanted = [(name, self._matching(name, patterns)) for name, patterns in chosen.items()]
        taken = Changes().union(*(changes for _, changes in wanted))
        wanted += self._by_default([bundle for bundle in self._bundles if not bundle & taken])
        steps, done = list[Step](), Changes()
        for name, changes in wanted:
            if changes <= done:
                continue
            before, done = done, self._made_sound(done | changes)
            if name not in chosen and self._are_the_same(before, done):
                continue
            own = [change.label for change in self._changes if change in done - before]
            labels = tuple(dict.fromkeys(filter(None, own)))
            steps.append(Step(name or ", ".join(labels), labels, done, self._alone(done - before, before)))
        return steps

    def _matching(self, step: str, patterns: Sequence[str]) -> Changes:
        def names(change: Change) -> list[str]:
            words = (
                change.subject,
                change.label,
                change.file,
                change.topic,
                f"{change.part} {change.subject}",
            )
            return [word for word in words[: 4 if change.part is Part.KEY else 5] if word]

        changes = Changes()
        for pattern in patterns:
            own = {
                change for change in self._changes if any(is_under(name, pattern) for name in names(change))
            }
            if not own:
                known = dict.fromkeys(change.label for change in self._changes if change.label)
                fix = suggestion(pattern, known) if known else "they do not differ at all"
                raise InputError(
                    Problem("", f'step "{step}"', f'the assessments do not differ in "{pattern}"; {fix}')
                )
            changes = changes.union(*(bundle for bundle in self._bundles if bundle & own))
        return changes

    def _by_default(self, bundles: list[Changes]) -> list[tuple[str, Changes]]:
        """A step for each key or table, which is named by its changes; or, of too many, one for each topic."""
        groups = _joined(bundles, lambda change: filter(None, [change.label]))
        topics = [next(change.topic for change in self._changes if change in group) for group in groups]
        counts, coarse = Counter(topics), set[str]()
        for topic, count in counts.most_common() if len(groups) > MOST_STEPS else ():
            if count > 1 and sum(1 if each in coarse else counts[each] for each in counts) > _COARSE_STEPS:
                coarse.add(topic)
        steps: dict[str | int, Changes] = {}
        for position, (topic, group) in enumerate(zip(topics, groups, strict=True)):
            place = topic if topic in coarse or (coarse and len(group) > _MOST_LABELS) else position
            steps[place] = steps.get(place, Changes()) | group
        return [(place if isinstance(place, str) else "", changes) for place, changes in steps.items()]

    def _with_needs(self, changes: Changes) -> Changes:
        needs = {need for change in changes for need in change.needs}
        wider = changes.union(
            *(
                bundle
                for bundle in self._bundles
                if any((each.part, each.subject) in needs for each in bundle)
            )
        )
        return changes if wider == changes else self._with_needs(wider)

    def _made_sound(self, changes: Changes) -> Changes:
        """These changes, with the later ones without which they are no assessment."""
        changes = self._with_needs(changes)
        while len(changes) < len(self._changes) and (problems := self._mixer.problems(changes)):
            later = [self._with_needs(bundle) for bundle in self._bundles if not bundle <= changes]
            bearing = {bundle: _bearing(bundle - changes, problems) for bundle in later}
            for bundle in sorted(later, key=lambda bundle: -bearing[bundle])[:_MOST_TRIES]:
                left = self._mixer.problems(changes | bundle)
                # A new fault in a key hides those that are found only after it.
                if set(left) < set(problems) or (bearing[bundle] > 1 and not set(problems) <= set(left)):
                    changes |= bundle
                    break
            else:
                changes = changes.union(*([bundle for bundle in later if bearing[bundle]] or later))
        return changes

    def _are_the_same(self, before: Changes, after: Changes) -> bool:
        """Whether a step only writes out a default."""
        if self._mixer.problems(after):
            return False
        return fingerprints(self._mixer.assessment(before)) == fingerprints(self._mixer.assessment(after))

    def _alone(self, own: Changes, before: Changes) -> tuple[Changes, Changes] | None:
        years = Changes().union(
            *(
                bundle
                for bundle in self._bundles
                if any(change.subject == YEARS for change in bundle & before)
            )
        )
        for least in (self._with_needs(own) - own, self._with_needs(own | years) - own):
            if least != before and not (self._mixer.problems(least | own) or self._mixer.problems(least)):
                return least, least | own
        return None


def _bearing(changes: Changes, problems: Sequence[Problem]) -> int:
    """How likely these changes are to mend the problems: 0 if they are about something else, and at most 3."""

    def of(change: Change, problem: Problem) -> int:
        subject = change.subject.split(".")
        places = problem.place.split("."), problem.file.split(".")
        if any(subject[: len(place)] == place[: len(subject)] for place in places if len(place) > 1):
            return 3
        if change.subject in problem.message or any(subject[:2] == place[:2] for place in places):
            return 2
        return int(any(subject[0] == place[0] for place in places) or subject[-1] in problem.message)

    return max(of(change, problem) for change in changes for problem in problems)
