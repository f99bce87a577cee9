"""``surfscan info``: what would be read from a scan, and a picture of what is taken as metal."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from surfscan.cli import options
from surfscan.cli.output import plain, print_json, warn
from surfscan.errors import InputError
from surfscan.flags import with_flags
from surfscan.units import format_length

if TYPE_CHECKING:
    from surfscan.model.scan import Scan
    from surfscan.settings import Settings

_TRACING = ("threshold", "levels", "shape", "range")


@options.with_settings(dict.fromkeys((*options.SCAN_READING, *_TRACING)))
def info(
    scan: Annotated[
        Path, typer.Argument(metavar="SCAN", help="A folder of slices, a volume file or a mesh.")
    ],
    json: options.Json = False,
    preview: Annotated[
        Path | None,
        options.option("FILE.png", "Draw three sections, with what is taken as metal outlined."),
    ] = None,
    **flags: Any,
) -> None:
    """Say what would be read from a scan. Only --preview looks for the specimen.

    Example: surfscan info scans/bar_07 --preview bar_07.png
    """
    from surfscan.io.scans import ASK_FOR_VOXEL_SIZE, inspect_scan
    from surfscan.io.voxel_size import format_voxel_size, stated
    from surfscan.settings import make_settings

    settings = make_settings(None, flags)
    seen = inspect_scan(
        scan,
        stated(settings.voxel_size, "--voxel-size"),
        settings.axis,
        settings.invert,
        settings.units,
        crop=settings.crop_slices,
        mask=settings.mask_source,
    )
    shape, dtype, warnings = seen.shape, seen.dtype, list(seen.warnings)
    size = seen.voxel_size_um if seen.voxel_size_source else None
    if size is None:
        warnings.append(f"No sidecar or tag gives the voxel size. {ASK_FOR_VOXEL_SIZE}")
    if preview and (refusal := _write_preview(preview, seen, settings)):
        warnings.append(f"This scan would be refused: {refusal}")
    warn(warnings)
    notes = list(map(with_flags, seen.notes))
    if json:
        print_json(
            {
                "name": seen.name,
                "format": seen.format,
                "shape": shape,
                "dtype": dtype.name,
                "voxel_size_um": size,
                "voxel_size_source": seen.voxel_size_source or None,
                "warnings": list(map(with_flags, warnings)),
                "notes": notes,
            }
        )
        return
    lines = {
        "Scan": seen.name,
        "Format": f"{seen.format}, {dtype.name}",
        "Shape": " × ".join(map(str, shape)) + " (slices, rows, columns)",
        "Voxel size": f"{format_voxel_size(size)}, from {seen.voxel_size_source}"
        if size
        else "unknown",
    }
    if size:
        lines["Extent"] = " × ".join(format_length(n * s) for n, s in zip(shape, size, strict=True))
    if preview:
        lines["Preview"] = str(preview)
    for label, text in (*lines.items(), *(("Note", note) for note in notes)):
        print(f"{label:<11} {plain(text)}")


def _write_preview(file: Path, scan: "Scan", settings: "Settings") -> str:
    """Write a PNG of three sections of a scan, and return why it would be refused, or ""."""
    from surfscan.report.scan_preview import draw_preview
    from surfscan.scan.preview import preview_scan
    from surfscan.workers import all_cores

    if file.suffix.lower() != ".png":
        raise InputError(f"--preview writes a PNG picture. Name it like {file.stem}.png.")
    if file.resolve() in {own.resolve() for own in scan.files}:
        raise InputError(f"--preview would write over {file}, which is input. Choose another name.")
    sections = preview_scan(
        scan,
        jobs=all_cores(),
        threshold=settings.threshold,
        levels=settings.levels,
        shape=settings.shape,
        range_um=settings.range,
    )
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        draw_preview(sections).savefig(file, dpi=150)
    except OSError as error:
        raise InputError(f"{file} cannot be written: {error.strerror}. Choose another.") from None
    return sections.refusal
