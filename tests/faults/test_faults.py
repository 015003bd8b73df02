"""Each listed fault makes a GPU test fail that passes without it."""

import subprocess
import sys

import pytest

from .planting import FAULTS, ROOT, Checkout, planted

each_fault = pytest.mark.parametrize("fault", FAULTS, ids=str)


@pytest.fixture(scope="session")
def checkout(tmp_path_factory):
    return Checkout(tmp_path_factory.mktemp("checkout"))


@pytest.mark.validate
@each_fault
def test_a_fault_is_caught(checkout, fault):
    with checkout.spoiled(fault):
        catcher = checkout.first_failure(fault.test)
    assert catcher, "it survived"
    assert catcher == fault.test, f'add this line to the fault: test = "{catcher}"'


@pytest.mark.validate
def test_the_tests_pass_without_a_fault(checkout):
    assert checkout.first_failure(*sorted({each.test for each in FAULTS} - {""})) is None


@each_fault
def test_a_fault_can_still_be_planted(fault):
    text = (ROOT / fault.file).read_text("utf-8")
    spoiled = planted(text, fault.sound, fault.faulty)
    assert spoiled.split() != text.split()
    if fault.file.endswith(".py"):
        compile(spoiled, fault.file, "exec")


@pytest.mark.parametrize("width", [70, 200])
@pytest.mark.slow
def test_faults_survive_reformatting(width):
    for file in {each.file for each in FAULTS}:
        text = (ROOT / file).read_text("utf-8")
        if file.endswith(".py"):
            ruff = [sys.executable, "-m", "ruff", "format", f"--line-length={width}", "-"]
            text = subprocess.check_output(ruff, input=text, encoding="utf-8")
        else:
            text = text.replace(" ", "\n" if width < 100 else "  ")
        for fault in (each for each in FAULTS if each.file == file):
            assert planted(text, fault.sound, fault.faulty) != text
