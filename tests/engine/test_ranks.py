import copy

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ereplica.engine.randomness import generator
from ereplica.engine.ranks import Multiset


@given(st.integers(0, 99), st.sampled_from([1, 5, 10**9]), st.lists(st.integers(0, 1500)))
def test_counts_match_brute_force_in_any_batches(seed, kinds, cuts):
    xs, bag = np.random.default_rng(seed).integers(kinds, size=1500) - 2.0, Multiset()
    found = np.hstack([bag.add(batch) for batch in np.split(xs, sorted(cuts))])
    earlier = np.tri(1500, dtype=bool)
    assert (found[0] == (earlier & (xs < xs[:, None])).sum(axis=1)).all()
    assert (found[1] == (earlier & (xs == xs[:, None])).sum(axis=1)).all()
    assert (found[2] == np.arange(1, 1501)).all()


def test_a_copy_shares_the_history_and_goes_its_own_way():
    bag = Multiset()
    for batch in np.split(np.arange(100_000.0), 1000):
        bag.add(batch)
    twin = copy.deepcopy(bag)
    twin.add(np.zeros(3))
    assert len(bag.runs) < 12 and twin.runs[0] is bag.runs[0]
    assert bag.add(np.zeros(1))[1] == 2


def test_our_draws_are_not_a_users():
    theirs = [np.random.default_rng(seed) for seed in (0, [0, 0], [0, 1], 1)]
    theirs += [child for rng in theirs for child in rng.spawn(3)]
    ours = [generator(purpose, 0, key) for purpose in ("ties", "features") for key in (0, 1)]
    assert len({rng.random() for rng in theirs} & {rng.random() for rng in ours}) == 0
