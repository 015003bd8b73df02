"""The three tiers of tests, which docs/testing.md describes: ``pytest --tier quick``."""

import gc

import pytest

TIERS = {
    "quick": lambda marks: not marks & {"slow", "validate"},
    "full": lambda marks: "validate" not in marks,
    "validate": lambda marks: "validate" in marks,
    "all": lambda marks: True,
}
# All their tests count as slow: they compile GPU code, and run it on the CPU.
SLOW_FOLDERS = {"gpu", "virtual_gpu"}


def pytest_addoption(parser):
    parser.addoption("--tier", choices=TIERS, default="full", help="the tests to run (full)")


def pytest_configure():
    gc.set_threshold(500_000)  # most of the tests' time is Numba's, which then compiles sooner


def pytest_collection_modifyitems(config, items):
    belongs, kept, others = TIERS[config.getoption("tier")], [], []
    for item in items:
        if item.path.parent.name in SLOW_FOLDERS:
            item.add_marker(pytest.mark.slow)
        (kept if belongs({mark.name for mark in item.iter_markers()}) else others).append(item)
    config.hook.pytest_deselected(items=others)
    items[:] = kept
