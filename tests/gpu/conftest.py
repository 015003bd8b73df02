import pytest

from tests import virtual_gpu


@pytest.fixture(scope="session")
def gpu():
    """A process with a GPU: the real one if there is one."""
    with virtual_gpu.Process() as process:
        yield process


@pytest.fixture(scope="session")
def virtual(gpu):
    """A process with two virtual GPUs, for what hardware cannot be made to show."""
    if gpu.virtual:
        yield gpu
    else:
        with virtual_gpu.Process(virtual=True) as process:
            yield process


@pytest.fixture(params=["numba-cuda", "cupy"])
def backend(request):
    return request.param


@pytest.fixture(params=["wavefront", "bkl"])
def method(request):
    return request.param
