import copy

import numpy as np
from helpers import assert_same_path, feed
from hypothesis import given
from hypothesis import strategies as st

import ereplica as er
from ereplica.engine.randomness import generator
from ereplica.model_free.ranks import Multiset


@given(st.integers(0, 99), st.sampled_from([1, 5, 10**9]), st.lists(st.integers(0, 1500)))
def test_counts_match_brute_force_in_any_batches(seed, kinds, cuts):
    xs, multiset = np.random.default_rng(seed).integers(kinds, size=1500) - 2.0, Multiset()
    found = np.hstack([multiset.add(batch) for batch in np.split(xs, sorted(cuts))])
    earlier = np.tri(1500, dtype=bool)
    assert (found[0] == (earlier & (xs < xs[:, None])).sum(axis=1)).all()
    assert (found[1] == (earlier & (xs == xs[:, None])).sum(axis=1)).all()
    assert (found[2] == np.arange(1, 1501)).all()


@given(st.integers(0, 99), st.sampled_from([1, 5, 10**9]), st.lists(st.integers(0, 3000)))
def test_single_values_and_batches_may_take_turns(seed, kinds, cuts):
    xs = np.random.default_rng(seed).integers(kinds, size=3000) - 2.0
    for detector in er.Exchangeable(period=1 + seed % 2), er.Conformal(seed=seed):
        paths = []
        for i, part in enumerate(np.split(xs, sorted(cuts[:6]))):
            paths.append(detector.extend(part).log_statistic if i % 2 else feed(detector, part))
        assert_same_path(np.concatenate(paths), detector.run(xs).log_statistic)


def test_a_copy_shares_the_history_and_goes_its_own_way():
    multiset = Multiset()
    for batch in np.split(np.arange(100_000.0), 1000):
        multiset.add(batch)
    twin = copy.deepcopy(multiset)
    twin.add(np.zeros(3))
    assert twin.run is multiset.run and len(multiset.run) > 80_000
    assert multiset.add(np.zeros(1))[1] == 2


def test_our_draws_are_not_a_users():
    theirs = [np.random.default_rng(seed) for seed in (0, [0, 0], [0, 1], 1)]
    theirs += [child for rng in theirs for child in rng.spawn(3)]
    ours = [generator(purpose, 0, key) for purpose in ("ties", "features") for key in (0, 1)]
    assert len({rng.random() for rng in theirs} & {rng.random() for rng in ours}) == 0
