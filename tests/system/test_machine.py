"""The limits of a container or a batch job."""

import pytest

from epfb_gpu.system import machine


@pytest.mark.parametrize(
    ("files", "limit"),
    [
        ({"job/step/memory.max": 5000}, 5000),
        ({"job/step/memory.max": "max", "job/step/memory.high": 4000}, 4000),
        ({"job/step/memory.max": 5000, "job/step/memory.high": "max", "job/memory.high": 30}, 30),
        ({"memory/old/memory.limit_in_bytes": 7000}, 7000),
    ],
)
def test_memory_is_the_least_limit_of_any_group_above(files, limit, tmp_path, monkeypatch):
    for name, content in (files | {"cgroup": "4:memory:/old\n0::/job/step"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(machine, "_CGROUP", tmp_path)
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "cgroup")
    assert machine.memory() == limit
