"""The stage that looks for pores in a scan."""

import math

from surfscan.analysis.run import Run
from surfscan.results.model import PoreSummary
from surfscan.results.nouns import pore_table, pores_in
from surfscan.results.stages import Pores
from surfscan.scan import find_pores


def look_for_pores(run: Run) -> Pores:
    """Return the closed pores under the surface that was measured."""
    part = run.part
    assert part.scan and part.surface
    found = find_pores(part.scan, part.surface, jobs=run.workers.size, progress=run.progress)
    looked = not math.isnan(found.porosity)
    summary = PoreSummary(
        count=len(found.pores),
        porosity=found.porosity if looked else None,
        inspected_volume_um3=found.inspected_volume_um3,
        smallest_sqrt_area_um=found.smallest_sqrt_area_um if looked else None,
        bands=found.bands,
        warnings=found.warnings,
        notes=found.notes,
    )
    # Rounded as they will be stored, so that later stages give the same from a stored result.
    return Pores(pores_in(pore_table(found.pores)), summary)
