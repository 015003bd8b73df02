import pytest

from . import Process


@pytest.fixture(scope="session")
def virtual():
    with Process(races=1, devices=5, capability="8.0,8.0,7.5,9.0,12.0") as process:
        yield process
