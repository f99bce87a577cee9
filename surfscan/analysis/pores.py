"""The stage that looks for pores in a scan."""

import math
from dataclasses import replace

from surfscan.analysis.run import Run
from surfscan.results.model import PoreSummary
from surfscan.results.nouns import pore_table, pores_in
from surfscan.results.stages import Inspection
from surfscan.scan import find_pores


def look_for_pores(run: Run, found: Inspection) -> Inspection:
    """Return the `Inspection` with the scan's closed pores and a summary of its porosity added."""
    part = run.part
    assert part.scan and part.surface
    seen = find_pores(part.scan, part.surface, jobs=run.workers.size, progress=run.progress)
    looked = not math.isnan(seen.porosity)
    summary = PoreSummary(
        count=len(seen.pores),
        porosity=seen.porosity if looked else None,
        inspected_volume_um3=seen.inspected_volume_um3,
        smallest_sqrt_area_um=seen.smallest_sqrt_area_um if looked else None,
        bands=seen.bands,
        warnings=seen.warnings,
        notes=seen.notes,
    )
    # Rounded as they will be stored, so that later stages give the same from a stored result.
    return replace(found, pores=pores_in(pore_table(seen.pores)), porosity=summary)
