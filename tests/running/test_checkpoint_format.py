"""The format is stated on its own, and the code is held to it."""

import json

import numpy as np
import pytest

from epfb_gpu.kernels import layout
from epfb_gpu.measurements.catalog import MEASUREMENTS
from epfb_gpu.methods.catalog import METHODS, SCOUTS
from epfb_gpu.methods.work import Job, Label, Outcome, Setup, Subensemble
from epfb_gpu.model.point import Point
from epfb_gpu.running import checkpoint_format

from ..samples.make import HERE as SAMPLES


@pytest.mark.parametrize("version", range(1, checkpoint_format.VERSION + 1))
def test_it_describes_the_released_files(version):
    found = {}
    for path in SAMPLES.glob(f"checkpoints-{version}/*/*.npz"):
        with np.load(path) as archive:
            for _, shapes, *_ in json.loads(archive["manifest"].tobytes())["records"]:
                found |= {key: (archive[key].dtype, len(shape)) for key, shape in shapes.items()}
    stated = [each for each in checkpoint_format.ARRAYS.values() if each.since <= version]
    assert found == {each.key: (each.dtype, len(each.axes)) for each in stated}


@pytest.mark.parametrize("method", [*METHODS.values(), SCOUTS], ids=lambda each: each.name)
def test_it_has_a_place_for_each_methods_state(method):
    subensemble = Subensemble(
        Job(0, Point(model="epfb", k=2, v=1, theta=0.5, length=9, alpha=1, beta=1), 0, 2), 0, 1
    )
    for name, array in method.state_arrays(
        Setup(method, 0, measurements=tuple(MEASUREMENTS)), subensemble
    ).items():
        stored = checkpoint_format.ARRAYS[name]
        assert (stored.dtype, len(stored.axes)) == (array.dtype, 1 + len(array.shape)), name


def test_the_columns_of_a_cursor_keep_their_order():
    names = "HEAD", "TAIL", "LEFT", "RIGHT", "TICK", "SAMPLE", "FULL"
    names += "DROPPED", "LANDED", "ENTRY_SEAT"
    assert [getattr(layout, name) for name in names] == list(range(10))


@pytest.mark.parametrize(
    "arrays",
    [
        {"luck": np.zeros(3)},
        {"totals": np.zeros((1, 2, 2), np.float32)},
        {"totals": np.zeros((1, 4))},
    ],
    ids=["name", "type", "axes"],
)
def test_what_it_does_not_state_is_not_written(arrays):
    with pytest.raises(AssertionError, match="checkpoint format has no place"):
        checkpoint_format.finished(
            checkpoint_format.VERSION, Outcome(0, Label("bkl", 0, 2), 0, 1, arrays)
        )
