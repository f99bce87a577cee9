"""The margins of the search, which decide where time is spent.

They are tuned, not derived, so ``pipelines/validation/sweep_margins.py`` halves and doubles each in
turn. On its synthetic surfaces the highest k, which sets the limit, moves by about 0.5 % at most,
at any crack length. So do the ten highest K_θ, but with the length of a window, by up to 3.4 %.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Undercuts:
    """How roots under a lip of metal are picked and estimated.

    Attributes:
        least_cover_steps: The air under the profile, in steps of x, that makes a root hidden.
        least_depth: A hidden root counts from this share of its line's deepest valley.
        mismatch: Where K solved on an outline is this far from the estimate, that is unreliable.
        outline_um: How far to either side of a root its outline is traced.
    """

    least_cover_steps: float = 0.5
    least_depth: float = 0.5
    mismatch: float = 0.05
    outline_um: float = 600.0


@dataclass(frozen=True)
class Screening:
    """How a height map's rows are screened for notches that show on no line.

    Attributes:
        depth_um: The depth under the surface at which the stress is taken.
        along_um: Peaks of the stress that are closer than this along the load are one.
        most_rows: Of the rows between two lines.
        most_lines: Of the lines that are added.
        shortfall: A peak may fall short by this share of what the most loaded lines reach.
        excess: A peak gets a line if both lines beside it fall short of it by this share.
    """

    depth_um: float = 8.0
    along_um: float = 40.0
    most_rows: int = 8
    most_lines: int = 60
    shortfall: float = 0.4
    excess: float = 0.05


@dataclass(frozen=True)
class Following:
    """Which valleys are followed across the load, and where a line is then added.

    Attributes:
        shortlist: How many of the top valleys, by each measure, are set beside their neighbours.
        windows_by_k: The most valleys that are followed for their K_θ.
        windows_by_other: The most for each other measure.
        windows_of_notch: The most of one notch.
        scatter: Of K between lines a voxel apart, as a share.
        narrow_peak: How far a peak may top a line's value, as a share of that line's lead.
        half_window_um: A window's length to either side of its valley.
        half_window_steps: The same in steps of x, if that is more.
        most_lines: Of a window, to either side.
        long_crack_um: A crack this long is ruled by the valley's depth, and needs no estimate.
        shortfall: A line is added if it comes within this share of the value to beat.
    """

    shortlist: int = 400
    windows_by_k: int = 64
    windows_by_other: int = 3
    windows_of_notch: int = 4
    scatter: float = 0.04
    narrow_peak: float = 1 / 3
    half_window_um: float = 300.0
    half_window_steps: int = 25
    most_lines: int = 13
    long_crack_um: float = 50.0
    shortfall: float = 0.03


@dataclass(frozen=True)
class Solving:
    """Which estimates are close enough to the highest k to be solved.

    Attributes:
        rounds: The most rounds of solutions.
        each_round: The most valleys of a round at one length, and as many unreliable ones.
        margin: Twice the scatter of the estimates of a 5 µm crack, as a share.
        margin_power: The margin falls with this power of the crack's length.
        of_spread: The margin is at most this share of the estimates' whole spread, since on a
            smooth surface they scatter little.
        if_unreliable: The margin's factor where the estimator reports that it may be far off.
        in_solved_notch: Its factor in a notch with a solved valley, whose valleys err alike.
        free_back: What is added to the margin in a tube's wall.
        fading: The doublings of the length over which a solution corrects its valley's estimates.
    """

    rounds: int = 4
    each_round: int = 3
    margin: float = 0.025
    margin_power: float = 0.3
    of_spread: float = 0.2
    if_unreliable: float = 5.0
    in_solved_notch: float = 0.4
    free_back: float = 0.03
    fading: float = 3.0


@dataclass(frozen=True)
class Margins:
    """All the margins of the search."""

    undercuts: Undercuts = Undercuts()
    screening: Screening = Screening()
    following: Following = Following()
    solving: Solving = Solving()


MARGINS = Margins()

LISTED = 10
"""How many of the top notches are followed, solved and have their lines stored."""

SOLVER_ERROR = 0.003
"""A solved K is within this share of the handbooks' values. No smaller rise of K is sought."""
