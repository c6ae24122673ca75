"""AutoMix and AutoGMPP as a release saved them, and their state in one block of memory."""

import copy
import gzip
import pickle
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from cases import rows
from numba import njit
from numpy.testing import assert_allclose, assert_array_equal

import gmpp
from gmpp.applied.automix import mixer
from gmpp.applied.automix.packing import Place, pack, unpacker
from gmpp.base.saved_format import flatten

SAVED = Path(__file__).parents[1] / "saved"


def released(name):
    return pickle.loads(gzip.decompress((SAVED / f"{name}.pickle.gz").read_bytes()))


@pytest.mark.parametrize("name", ["AutoMix", "AutoGMPP"])
@pytest.mark.parametrize("kept_as", ["pickle", "file"])
def test_a_delayed_run_of_version_2_goes_on(name, kept_as):
    """The files must never be made again. AutoMix has learned to trust a far-off expert, and one
    such forecast is among the rows whose outcomes are still due."""
    model, X, y, expected = released("v2-tuning-free")[name]
    if kept_as == "file":
        model = gmpp.load(SAVED / f"v2-{name}-delayed.gmpp")
    assert model.steps == 60
    found = model.run(X, y, delay=2).predictions
    if name == "AutoMix":
        assert_allclose(found, expected, atol=1e-8)
    else:  # Its members learn by other rules now, so only its next forecasts stay near.
        assert_allclose(found[:5], expected[:5], atol=0.02 * y.std())
        assert np.square(found - y).sum() < 1.1 * np.square(expected - y).sum()


@pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="Only the first 9 of 40 do. That release then follows frozen experts born after saving.",
)
def test_every_pinned_forecast_of_a_delayed_autogmpp_keeps_within_two_percent():
    model, X, y, expected = released("v2-tuning-free")["AutoGMPP"]
    assert_allclose(model.run(X, y, delay=2).predictions, expected, atol=0.02 * y.std())


@pytest.mark.parametrize("name", ["AutoMix", "AutoGMPP"])
def test_a_pickle_of_version_1_goes_on(name):
    model, X, y, expected = released("v1-tuning-free")[name]
    assert model.steps == 60
    room = 1e-8 if name == "AutoMix" else 0.02 * rows()[1].std()
    assert_allclose(model.run(X, y, delay=2).predictions, expected, atol=room)


@pytest.mark.parametrize("name", ["long", "delayed", "young", "no features"])
def test_autogmpp_of_version_4_keeps_what_it_had_learned(name, tmp_path):
    """Beside each model stands what that release said of it, and on the next 100 rows."""
    case = SimpleNamespace(**released("v4-AutoGMPP")[name])
    case.model.save(tmp_path / "model.gmpp")
    model, room = gmpp.load(tmp_path / "model.gmpp"), 0.02 * case.spread
    assert model.steps == case.steps
    if name != "young":  # That one's pool had not started.
        assert_array_equal(model.births, case.births)
        assert_allclose(model.weights, case.weights, atol=1e-12)

    run, twin = (m.run(case.X, case.y, delay=case.delay) for m in (model, case.model))
    assert_array_equal(run.predictions, twin.predictions)
    assert_allclose(run.predictions[:5], case.predictions[:5], atol=room)
    assert_allclose(run.members[0, 1:], case.members[1:], atol=room / 10)
    assert run.losses.sum() < 1.05 * np.square(case.predictions - case.y).sum()


def test_a_migrated_pool_recalls_a_law_of_a_thousand_rows_before():
    """The law of the first 200 rows returns at the sixth row after the model was pickled."""
    case = released("v4-AutoGMPP")["long"]
    run = case["model"].run(case["X"], case["y"])
    assert (run.leaders[8:, 0] <= 201).all() and run.losses[8:].mean() < 2 * 0.5**2


@pytest.mark.parametrize("kind", [gmpp.AutoMix, gmpp.AutoGMPP])
def test_a_shallow_copy_learns_apart(kind):
    model = kind()
    model.run([[1, 2], [3, 5]], [1, 4])
    twin, before = copy.copy(model), model.predict_one([2, 3])
    twin.learn_one([2, 3], 9)
    assert model.predict_one([2, 3]) == before != twin.predict_one([2, 3])


@pytest.mark.parametrize("kind", [gmpp.AutoMix, gmpp.AutoGMPP])
def test_a_forecast_is_reused_only_for_its_own_row_state_and_level(kind):
    table = np.random.default_rng(0).normal(size=(90, 3))
    asked, plain = kind(), kind()
    for t, (*x, y) in enumerate(table):
        asked.predict_one(x if t % 3 else [9, 9])
        if t % 5 == 0:
            asked.level = plain.level = 0.1 if t % 2 else 0.99
        for _ in range(2):
            asked.learn_one(x, y), plain.learn_one(x, y)
    assert_array_equal(asked._state.memory, plain._state.memory)
    before = pickle.dumps(asked)
    asked.predict_one([1, 2])
    assert pickle.dumps(asked) == before


def test_a_kernel_sees_the_arrays_that_were_packed():
    tree = mixer.new_mixer(3, 0.9, screened=False, debias=False)
    for _, array in flatten(tree, ""):
        array[...] = np.random.default_rng(array.size).integers(99, size=array.shape)
    packed, unpack = pack(tree, mixer.EXAMPLE), unpacker(mixer.EXAMPLE)

    @njit
    def look(memory, layout):
        stages = unpack(memory, layout)
        blends = stages.tracker.blends
        return blends.products[4, 2, 1], blends.seen[2], len(stages.screen.errors)

    blends = tree.tracker.blends
    assert look(packed.memory, packed.layout) == (blends.products[4, 2, 1], blends.seen[2], 0)
    assert_array_equal(packed.unpacked().tracker.blends.products, blends.products)


def test_a_pickle_opens_where_a_c_long_is_shorter():
    """On Windows the letter `l` means what `i` does here."""
    assert Place(1, (2,), "i").view(np.array([7, 2**40, 3])).tolist() == [2**40, 3]
