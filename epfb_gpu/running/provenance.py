"""Where a run's numbers were computed."""

from typing import NamedTuple

from ..backends.base import Backend


class Provenance(NamedTuple):
    """The names of backends and their devices, and the versions of their libraries."""

    backend: str
    device: str
    versions: dict[str, str]

    @classmethod
    def of(cls, backend: Backend) -> "Provenance":
        return cls(backend.name, backend.device, dict(backend.versions))

    def joined(self, other: "Provenance") -> "Provenance":
        """Of a run that was partly here and partly there."""
        return Provenance(
            names(self.backend, other.backend),
            names(self.device, other.device),
            other.versions | self.versions,
        )


def names(*lists: str) -> str:
    """Several lists of the form ``"a, b"`` as one, without repeats."""
    return ", ".join(dict.fromkeys(name for each in lists for name in each.split(", ")))
