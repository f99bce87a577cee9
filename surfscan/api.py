"""surfscan from Python: rate one input or many, and open what was stored."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from surfscan.analysis.inputs import Source, as_input
from surfscan.analysis.load_case import settled
from surfscan.analysis.rating import rate_source
from surfscan.batch.overview import read_overview
from surfscan.batch.run import run_batch
from surfscan.batch.runners import open_runner
from surfscan.progress import Progress, silent
from surfscan.rating import Rating
from surfscan.results import store
from surfscan.settings import make_settings
from surfscan.workers import Workers, all_cores


def rate(
    source: Source,
    *,
    recipe: str | Path | None = None,
    reuse: Rating | str | Path | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Rating:
    """Return the `Rating` of one scan, mesh, height map or profile; no file is written.

    ``source`` is a path, a (slices, rows, columns) array, a `Scan`, a `HeightMap` or a `Profile`.
    The settings are the flags of ``surfscan rate`` with underscores, and lengths carry their
    unit: ``rate("scan", voxel_size="8um", material="AlSi10Mg", load_ratio=-1)``. A keyword that
    names the unit takes a number (``voxel_size_um=8``), and ``material`` also a `Material`. Given
    an earlier rating or its folder to ``reuse``, only the stages that differ are done again.
    ``progress`` is called with a stage's name, the steps done and the steps in all.
    """
    chosen = settled(make_settings(recipe, settings))
    given = as_input(source)
    reuse = load(reuse) if isinstance(reuse, str | Path) else reuse
    with Workers(chosen.jobs or all_cores()) as workers:
        result = rate_source(given, chosen, workers, progress, name=given.name, earlier=reuse)
    return Rating(**vars(result))


def rate_batch(
    inputs: str | Path | Sequence[str | Path],
    output: str | Path,
    *,
    recipe: str | Path | None = None,
    specimens: str | Path | None = None,
    force: bool = False,
    scheduler: str | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> pd.DataFrame:
    """Rate many inputs into an output folder, and return its ``summary.csv`` as a DataFrame.

    It does what ``surfscan rate INPUTS -o OUTPUT`` does. The summary has a row for each input.
    """
    chosen = make_settings(recipe, settings, complete=not specimens)
    with open_runner(scheduler) as runner:
        run_batch(
            [inputs] if isinstance(inputs, str | Path) else inputs,
            Path(output),
            chosen,
            specimens=specimens,
            force=force,
            progress=progress,
            runner=runner,
        )
    return read_overview(Path(output))


def load(folder: str | Path) -> Rating:
    """Return the `Rating` that is stored in one scan's result folder."""
    return Rating(**vars(store.load(Path(folder))))
