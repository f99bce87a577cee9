"""``surfscan rate``: the main job."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from surfscan.cli import options
from surfscan.cli.options import length, option, switch
from surfscan.cli.output import plain, progress_display, say, warn
from surfscan.workers import Workers

if TYPE_CHECKING:
    from surfscan.batch.run import Outcome

DEFAULT_OUTPUT = Path("surfscan-results")


def rate(
    inputs: Annotated[
        list[Path],
        typer.Argument(metavar="INPUT...", help="A scan, mesh, map or profile, or a folder."),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="Where the results go.")
    ] = DEFAULT_OUTPUT,
    recipe: Annotated[
        Path | None, option("FILE.toml", "Any of the settings below; flags override it.")
    ] = None,
    voxel_size: options.VoxelSize = None,
    axis: options.Axis = None,
    threshold: options.Threshold = None,
    shape: options.Shape = None,
    invert: options.Invert = None,
    range: Annotated[
        str | None, option("FROM:TO", "The part to rate, such as 2mm:13mm. Default: the gauge.")
    ] = None,
    profiles: Annotated[int | None, option("N", "Lines for roughness and F. Default: 36.")] = None,
    sweep: Annotated[
        bool | None,
        switch(
            "sweep",
            "Search the whole surface for notches. Default: on, "
            "unless --profiles or --valleys deepest is given.",
        ),
    ] = None,
    deblur: Annotated[bool | None, switch("deblur", "Undo a scan's blur. Default: on.")] = None,
    blur: Annotated[str | None, length("The blur's standard deviation. Default: measured.")] = None,
    three_d: Annotated[
        bool | None, switch("three-d", "Solve the top notches in 3D. Implied by --material.")
    ] = None,
    thickness: Annotated[
        str | None, length("Profile or map: from the surface to the axis or mid-plane.")
    ] = None,
    units: options.Units = None,
    invalid: options.Invalid = None,
    step: options.Step = None,
    columns: options.Columns = None,
    pixel_size: options.PixelSize = None,
    load_direction: options.LoadDirection = None,
    cutoff: Annotated[
        list[str] | None, length("Long cut-off; repeatable. Default: 2.5mm and 0.8mm.")
    ] = None,
    filter: Annotated[
        Literal["robust", "gaussian", "none"] | None, typer.Option(help="Default: robust.")
    ] = None,
    standard: Annotated[
        Literal["4287", "21920"] | None,
        typer.Option(help="The ISO standard that the parameters follow. Default: 4287."),
    ] = None,
    elements: options.Elements = None,
    sections: Annotated[int | None, option("N", "Keep only the first N sampling lengths.")] = None,
    valleys: Annotated[
        Literal["all", "deepest"] | None,
        typer.Option(help="Every valley, each alone (default), or the paper's choice, together."),
    ] = None,
    model: Annotated[
        Literal["whole", "section"] | None,
        typer.Option(help="One model a profile (default), or one a section as in the paper."),
    ] = None,
    geometry: Annotated[
        Literal["profile", "outline"] | None,
        typer.Option(help="Mesh the radial profile (default), or the outline with undercuts."),
    ] = None,
    solver: options.Solver = None,
    crack_length: options.CrackLength = None,
    poisson: Annotated[float | None, option("NU", "Poisson's ratio. Default: 0.33.")] = None,
    top_notches: Annotated[
        int | None, option("N", "Notches that get a close-up; may be 0. Default: 5.")
    ] = None,
    pores: Annotated[bool | None, switch("pores", "Find pores. Implied by --material.")] = None,
    material: Annotated[
        str | None, option("NAME|FILE", "Adds the fatigue rating: a shipped card, or your own.")
    ] = None,
    load_ratio: Annotated[
        float | None, option("R", "Minimum over maximum stress. Default: -1.")
    ] = None,
    residual_stress: Annotated[
        float | None, option("MPA", "At the surface; tension is positive. Default: 0.")
    ] = None,
    residual_profile: Annotated[
        Path | None, option("CSV", "Or a measured profile: depth_mm,stress_mpa.")
    ] = None,
    loading: Annotated[
        Literal["axial", "torsion", "bending"] | None, typer.Option(help="Default: axial.")
    ] = None,
    machining_depth: Annotated[
        str | None, length("Also say what removing this depth would leave.")
    ] = None,
    stressed_area_mm2: Annotated[
        float | None, option("MM2", "Of the part to extrapolate to. Default: the specimen's.")
    ] = None,
    stressed_volume_mm3: Annotated[
        float | None, option("MM3", "Likewise. Either alone scales the other.")
    ] = None,
    required_stress_range: Annotated[
        float | None, option("MPA", "Pass or fail: the stress range to bear.")
    ] = None,
    required_life: Annotated[
        float | None, option("CYCLES", "For how long. Default: for ever.")
    ] = None,
    max_ra: Annotated[str | None, length("Pass or fail: the greatest mean Ra.")] = None,
    max_rv: Annotated[str | None, length("Pass or fail: the greatest valley depth.")] = None,
    jobs: Annotated[int | None, option("N", "Processes at once. Default: all cores.")] = None,
    profile_timeout: Annotated[
        float | None, option("SECONDS", "Give up a profile after this long. Default: 300.")
    ] = None,
    scan_timeout: Annotated[
        float | None, option("SECONDS", "Give up a scan this long stalled. Default: 3600.")
    ] = None,
    specimens: Annotated[
        Path | None, option("TABLE.csv", "A row for each input, with its own labels and settings.")
    ] = None,
    scheduler: Annotated[
        str | None, option("ADDRESS", "Rate the scans on this Dask scheduler's workers.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Redo finished scans too.")] = False,
) -> None:
    """Rate scans: roughness, K at every notch and, with a material, the fatigue limit.

    Example: surfscan rate scan --material AlSi10Mg --load-ratio=-1 --residual-stress=81
    """
    flags = dict(locals())
    with Workers(1) as workers, progress_display() as progress:
        workers.warm_up("surfscan.analysis.rating", 0 if scheduler else 1)  # as this process loads
        from surfscan.batch.run import run_batch
        from surfscan.settings import Settings, make_settings

        given = {key: flags[key] for key in Settings.model_fields}
        settings = make_settings(recipe, given, complete=not specimens)
        outcomes = run_batch(
            inputs,
            output,
            settings,
            specimens=specimens,
            force=force,
            scheduler=scheduler,
            progress=progress,
            say=say,
            on_outcome=_show,
            workers=workers,
        )
    done = [outcome for outcome in outcomes if outcome.summary]
    if len(outcomes) == 1 and done:
        print(plain(f"Report: {output / done[0].name / 'report.html'}"))
    else:
        print(plain(f"{len(done)} of {len(outcomes)} rated. Report: {output / 'index.html'}"))
    if not all(outcome.summary and not outcome.summary.has_failed_stage for outcome in outcomes):
        raise typer.Exit(1)


def _show(outcome: "Outcome", done: int, total: int) -> None:
    count = f"[{done}/{total}] " * (total > 1)
    if outcome.summary is None:
        warn(f"{outcome.name}: {warning}" for warning in outcome.warnings)
        say(f"{count}error: {outcome.name}: {outcome.cause}")
        return
    from surfscan.report.words import in_brief

    warn(f"{outcome.name}: {warning}" for warning in outcome.summary.warnings)
    kept = " (unchanged, kept)" * outcome.kept
    print(plain("\n  ".join([count + outcome.name + kept, *in_brief(outcome.summary)])), flush=True)
