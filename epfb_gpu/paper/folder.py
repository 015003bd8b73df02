"""Running the experiments and filling the output folder."""

import os
from pathlib import Path
from typing import Any

from ..plots import style
from ..results.files import save
from ..system import atomic
from ..system.messages import DETAIL, log
from .claims import claims
from .experiments import Results, experiments
from .figures import FIGURES
from .verdicts import Claim, table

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
    checkpoint: str | os.PathLike[str] | None = None,
    **options: Any,
) -> tuple[str, list[Claim]]:
    """Run the paper into an existing folder, and give a preface and the judged claims.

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
    preface, judged = _QUICK if quick else "", claims(results)
    with atomic.replacing(folder / _TABLE) as sibling:
        sibling.write_text(f"{preface}{table(judged)}\n", encoding="utf-8")
    return preface, judged
