"""Running the experiments and filling the output folder."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..plots import style
from ..results.files import save
from ..system import atomic
from ..system.messages import DETAIL, log
from .claims import claims
from .experiments import Results, experiments
from .figures import FIGURES
from .verdicts import table

_TABLE = "claims.md"
_QUICK = (
    "A quick run has shorter lattices and fewer events than the paper. "
    "Its verdicts are about those, not about the paper's.\n\n"
)


def outputs(folder: Path) -> list[Path]:
    """The files that `regenerate` writes."""
    datasets = [f"{name}.nc" for name in experiments(quick=False)]
    return [folder / name for name in (*datasets, *(f"{each}.png" for each in FIGURES), _TABLE)]


def regenerate(
    folder: Path,
    *,
    quick: bool = False,
    seed: int = 1,
    write: Callable[[str], object] = print,
    checkpoint: str | os.PathLike[str] | None = None,
    **options: Any,
) -> None:
    """Run the paper into an existing folder, and pass the table of claims to `write`.

    Each dataset is saved as soon as it is finished. Each experiment has a folder of its own within
    `checkpoint`. The other `options` of `simulate` say where to run.
    """
    planned = experiments(quick)
    results: Results = {}
    for number, (name, (function, arguments)) in enumerate(planned.items(), 1):
        log.log(DETAIL, f"experiment {number} of {len(planned)}: {name}")
        # An empty name is passed on, to be refused.
        own = Path(checkpoint, name) if checkpoint else checkpoint
        results[name] = function(**arguments, **options, seed=seed, checkpoint=own)
        save(results[name], folder / f"{name}.nc")
    for name, draw in FIGURES.items():
        style.save(draw(results), folder / f"{name}.png")
    text = table(claims(results))
    if quick:
        text = _QUICK + text
    with atomic.replacing(folder / _TABLE) as sibling:
        sibling.write_text(f"{text}\n", encoding="utf-8")
    write(text)
