"""The rows themselves cover what they claim to."""

import itertools

from tests.crossing.features import ALL_PAIRS, EACH_ONCE, POSSIBLE


def test_every_pair_that_can_meet_does_so_in_far_fewer_rows():
    for first, second in itertools.combinations(range(3), 2):
        assert {(row[first], row[second]) for row in ALL_PAIRS} == {
            (row[first], row[second]) for row in POSSIBLE
        }
    assert {value for row in EACH_ONCE for value in row} == {value for row in POSSIBLE for value in row}
    assert len(EACH_ONCE) < len(ALL_PAIRS) < 0.6 * len(POSSIBLE)
