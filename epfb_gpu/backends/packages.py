"""What to remove and to install so that the CUDA packages suit some cards."""

from importlib import metadata

from .driver import Card

# They all install the same files, so removing one of two breaks the other.
_CUPY = "cupy-cuda11x", "cupy-cuda12x", "cupy-cuda13x"
# Those of CUDA 12 have other names, so pip leaves these in place. And these are found first.
_OF_CUDA_13 = (
    "nvidia-cuda-cccl",
    "nvidia-cuda-crt",
    "nvidia-cuda-nvcc",
    "nvidia-cuda-nvrtc",
    "nvidia-cuda-runtime",
    "nvidia-nvjitlink",
    "nvidia-nvvm",
)


def _installed(names: tuple[str, ...]) -> list[str]:
    return [name for name in names if any(metadata.distributions(name=name))]


def remedy(cards: list[Card]) -> str:
    """The commands that give packages which suit all these cards and their driver."""
    cuda = min(card.cuda for card in cards)
    in_the_way = _installed(_CUPY)
    if in_the_way == [f"cupy-cuda{cuda}x"]:
        in_the_way = []
    if cuda == 12:
        in_the_way += _installed(_OF_CUDA_13)
    install = f'pip install ".[cuda{cuda}]" in a clone of epfb-gpu'
    if not in_the_way:
        return f"run {install}"
    return (
        f"this machine needs CUDA {cuda}, and another version's packages are in the way: "
        f"run pip uninstall -y {' '.join(in_the_way)} and then {install}"
    )
