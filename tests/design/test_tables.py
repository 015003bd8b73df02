"""The public signatures are spelled out, and agree with the tables that the rest reads."""

import inspect

import pytest

import epfb_gpu as epfb
from epfb_gpu.kernels.catalog import KERNELS
from epfb_gpu.measurements.catalog import MEASUREMENTS
from epfb_gpu.methods.catalog import METHODS
from epfb_gpu.model.parameters import FITS, ON_RINGS, OPTIONAL, PARAMETERS, SIMULATIONS, taken_by
from epfb_gpu.running import checkpoint_format

FUNCTIONS = sorted({*SIMULATIONS, *FITS})
# Where a signature cannot have the table's default.
OWN_DEFAULTS = {
    **{(function, "particles"): None for function in ON_RINGS},  # or else a density, or no ring
    **{(function, "length"): None for function in ON_RINGS},  # or else rates
    ("simulate_tracks", "beta"): None,  # each track's last rate
    ("evolve_tracks", "beta"): None,
    ("exact", "beta"): None,
    ("evolve", "particles"): None,  # or else a start
    ("evolve_tracks", "particles"): None,
    ("simulate_cell", "beta"): None,
    **{(function, "k"): inspect.Parameter.empty for function in (*FITS, "simulate_cell")},
}


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_signature_has_its_parameters_and_their_defaults(function):
    signature = inspect.signature(getattr(epfb, function)).parameters
    found = {name: each.default for name, each in signature.items() if name in PARAMETERS}
    listed = {name: PARAMETERS[name].default for name in taken_by(function)}
    assert found == {name: OWN_DEFAULTS.get((function, name), x) for name, x in listed.items()}


def test_the_table_names_only_public_functions():
    assert {name for each in PARAMETERS.values() for name in each.taken_by} == {*FUNCTIONS}


def test_methods_understand_only_optional_parameters():
    assert {name for each in METHODS.values() for name in each.understands} <= OPTIONAL.keys()


@pytest.mark.parametrize("measurement", MEASUREMENTS, ids=lambda each: each.name)
def test_a_measurement_has_kernels_a_switch_and_room_in_checkpoints(measurement):
    assert any(measurement.name in kernel.on for kernel in KERNELS)
    switch = inspect.signature(epfb.simulate).parameters.get(measurement.name)
    assert switch.default is False if measurement.help else switch is None
    assert measurement.since <= checkpoint_format.VERSION
