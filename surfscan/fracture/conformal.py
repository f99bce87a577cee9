"""The stress in the uncracked metal under a profile in tension, through a conformal map.

The map z(w) takes the strip w = u + i v, 0 ≤ u ≤ L, |v| ≤ H, on to the metal and its mirror image.
Muskhelishvili's (1953) complex potentials then give the stress, with no mesh.

Analytic functions on the strip are series for the FFT. They mirror about the ends and about v = 0,
as a specimen with plane ends does. An *even* one is Σ c cos(κ w) / cosh(κ H), with κ = 0, π/L,
2π/L, …; an *odd* one is c₀ w plus the same with sines. Values are taken at the middles of equal
cells along u.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, gmres

from surfscan.arrays import Floats
from surfscan.fracture.plane import Complexes, arc_lengths, as_complex


@dataclass(frozen=True, eq=False)
class StripLine:
    """A line of constant v, which turns a function's series into its values there, and back."""

    length_um: float
    height_um: float
    count: int
    v_um: float

    @property
    def cell_um(self) -> float:
        """The width in µm of one cell along the conformal strip's length."""
        return self.length_um / self.count

    @cached_property
    def u_um(self) -> Floats:
        """The position u in µm of each cell's middle along the conformal strip."""
        return (np.arange(self.count) + 0.5) * self.cell_um

    @cached_property
    def kappa(self) -> Floats:
        """The wave number of each term of the strip's Fourier series, in 1/µm."""
        return np.arange(self.count) * (np.pi / self.length_um)

    @cached_property
    def hyperbolics(self) -> tuple[Floats, Floats]:
        """The arrays cosh κv / cosh κH and sinh κv / cosh κH, over the wave numbers κ.

        v is the line's height in the conformal strip, and H is the height of the strip's edge.
        """
        kappa, height, v = self.kappa, self.height_um, self.v_um
        rising, falling, mirror = (_decay(kappa * d) for d in (height - v, height + v, 2 * height))
        return (rising + falling) / (1 + mirror), (rising - falling) / (1 + mirror)

    @cached_property
    def coth(self) -> Floats:
        """coth κH for each wave number κ, on a strip's edge at height H; 0 for κ = 0."""
        return 1 / np.concatenate([[np.inf], self.hyperbolics[1][1:]])

    def at(self, v_um: float) -> "StripLine":
        """Return the `StripLine` at another height v in the same conformal strip."""
        return StripLine(self.length_um, self.height_um, self.count, v_um)

    def even(self, series: Floats) -> Complexes:
        """Return the complex values of a cosine series at each cell of a line in the strip."""
        cosh, sinh = self.hyperbolics
        return sum_cosines(series * cosh) - 1j * sum_sines(series * sinh)

    def odd(self, series: Floats) -> Complexes:
        """Return the complex values of a sine series plus a linear term along a strip's line."""
        cosh, sinh = self.hyperbolics
        linear = series[0] * (self.u_um + 1j * self.v_um)
        return linear + sum_sines(series * cosh) + 1j * sum_cosines(series * sinh)

    def fit_even(self, values: Complexes) -> Floats:
        """Return the cosine series' coefficients that best fit complex values along the line."""
        cosh, sinh = self.hyperbolics
        return (cosh * cosines(values.real) - sinh * sines(values.imag)) / (cosh**2 + sinh**2)


def cosines(values: Floats) -> Floats:
    """Return the coefficients c of the cosine series Σ c cos κu through these values."""
    series = fft.dct(values, norm="forward")
    series[1:] *= 2
    return series


def sines(values: Floats) -> Floats:
    """Return the coefficients c of the sine series Σ c sin κu through these values."""
    return np.concatenate([[0], 2 * fft.dst(values, norm="forward")[:-1]])


def sum_cosines(series: Floats) -> Floats:
    """Return Σ c cos κu at each cell, for each series along the last axis."""
    return (fft.dct(series, 3) + series[..., :1]) / 2


def sum_sines(series: Floats) -> Floats:
    """Return Σ c sin κu at each cell, for each series along the last axis."""
    halves = np.zeros(series.shape)
    np.multiply(series[..., 1:], 0.5, out=halves[..., :-1])
    return fft.dst(halves, 3, overwrite_x=True)


def _decay(exponents: Floats) -> Floats:
    """Return exp(−x) for an ascending array x, with 0 from x = 40 on to avoid slow underflow."""
    values = np.zeros(len(exponents))
    count = np.searchsorted(exponents, 40)
    values[:count] = np.exp(-exponents[:count])
    return values


# The map ------------------------------------------------------------------------------------------

# Twice the rounds of either kind, or twice the blur, moves estimated K by 0.2 % rms at most.
_FIRST_ROUNDS = 3
_NEWTON_ROUNDS = 5
_RELAXATION = 0.9  # of each step
_NEWTON_BLUR = 0.5  # cells: a corner has no tangent


@dataclass(frozen=True, eq=False)
class ProfileMap:
    """z = x + i r as an odd series on a strip, with x counted from the profile's left end."""

    edge: StripLine
    series: Floats
    x_um: Floats
    misfit_um: Floats
    """How far each cell of the edge lands from the point of the profile, at ``x_um``, it is for."""


def map_profile(surface_um: Floats, cell_um: float) -> ProfileMap:
    """Return the conformal map from a strip on to the metal under a profile, as a `ProfileMap`.

    The profile (x, r) must have no overhang. The unknown is which of its points each cell of the
    strip's edge, at most ``cell_um`` wide, goes to. Cells gather at the roots of notches, where the
    stress is, and pass over narrow peaks, which carry none.
    """
    z = as_complex(surface_um) - surface_um[0, 0]
    arc = arc_lengths(z)
    length = float(z[-1].real)
    count = fft.next_fast_len(int(np.ceil(length / cell_um)), real=True)
    along = _from_inclination(z, arc, count)
    for newton_round in range(_NEWTON_ROUNDS + 1):
        points = np.interp(along, arc, z)
        edge, series = _nearest_map(points, length)
        misfit = points - edge.odd(series)
        if newton_round < _NEWTON_ROUNDS:
            along = np.sort(along + _RELAXATION * _newton_step(edge, points, misfit))
    return ProfileMap(edge, series, points.real, np.abs(misfit))


def _from_inclination(z: Complexes, arc: Floats, count: int) -> Floats:
    """Return a first guess of the profile's arc length at each cell of its conformal map.

    log z′ is analytic, and its angle is the profile's inclination. That finds deep notches in a few
    rounds (Timman 1951), but misjudges the width of every peak.
    """
    length, height = float(z[-1].real), float(np.trapezoid(z.imag, z.real) / z[-1].real)
    edge = StripLine(length, height, count, height)
    inclination = np.angle(np.diff(z))
    u, along = np.linspace(0, length, count + 1), np.linspace(0, arc[-1], count + 1)
    for _ in range(_FIRST_ROUNDS):
        vertices = np.interp(arc, along, u)
        turned = np.interp(u, vertices, np.r_[0, np.cumsum(inclination * np.diff(vertices))])
        stretch = sum_cosines(-sines(np.diff(turned) / u[1]) * edge.coth)
        widths = np.r_[0, np.cumsum((np.diff(along) / np.exp(stretch)) ** _RELAXATION)]
        along = np.interp(u, widths * (length / widths[-1]), along)
    return (along[1:] + along[:-1]) / 2


def _nearest_map(points: Complexes, length_um: float) -> tuple[StripLine, Floats]:
    """Return the strip's edge and the series of the conformal map nearest to profile points."""
    heights = cosines(points.imag)
    edge = StripLine(length_um, heights[0], len(points), heights[0])
    tanh = edge.hyperbolics[1]
    series = (sines(points.real - edge.u_um) + tanh * heights) / (1 + tanh**2)
    series[0] = 1
    return edge, series


def _newton_step(edge: StripLine, points: Complexes, misfit: Complexes) -> Floats:
    """Return Newton's correction in µm to the arc length that each cell of a strip maps to.

    It brings the map from the strip to the profile nearer to conformal (Wegmann 1978).
    """
    coth, blur = edge.coth, np.exp(-_NEWTON_BLUR * edge.cell_um * edge.kappa)
    angle = sines(np.angle(np.gradient(points))) * blur
    turned = misfit * np.exp(-1j * sum_sines(angle))
    stretch = np.exp(sum_cosines(-angle * coth))
    return stretch * sum_sines(cosines(turned.imag / stretch) * coth) - turned.real


# The stress ---------------------------------------------------------------------------------------

# Half the rounding moves estimated K by 0.3 % rms; twice as far inside, or a tenth of the
# tolerance, by under 0.1 %.
_ROUNDING = 0.2  # cells by which the map's edge is drawn in, so that z′ has no zero in the strip
_INSIDE = 1.0  # cells: Φ is singular at a root, so its series is taken from a line this far in
_TOLERANCE = 3e-3
_MOST_STEPS = 80


@dataclass(frozen=True, eq=False)
class Potentials:
    """The map z and the complex potentials φ, χ and Φ = dφ/dz, for a force of 1 MPa µm.

    z, φ and χ are odd series, and Φ is even. The force through a line from the axis to z is the
    imaginary (pull) and real (shear) part of φ + 2 i r conj(Φ) + conj(χ).
    """

    edge: StripLine
    z: Floats
    phi: Floats
    chi: Floats
    Phi: Floats

    def in_cells_of(self, cell_um: float) -> "Potentials":
        """Return the `Potentials` with their series truncated to the terms a cell size resolves."""
        count = fft.next_fast_len(max(int(self.edge.length_um / cell_um), 64), real=True)
        if count >= self.edge.count:
            return self
        series = (terms[:count] for terms in (self.z, self.phi, self.chi, self.Phi))
        return Potentials(replace(self.edge, count=count), *series)

    def beneath(self, depth_um: float) -> tuple[Floats, Floats, Floats, Floats]:
        """Return four arrays, x, r, pull and shear, along a line under the conformal strip's edge.

        The line lies ``depth_um`` inside the edge, and (x, r) is its image in the metal. Pull and
        shear are the integrals of σ_xx and −σ_xr from there up to the surface, in MPa µm.
        """
        line = self.edge.at(self.edge.height_um - depth_um)
        (cosh, sinh), z, phi, chi, Phi = line.hyperbolics, self.z, self.phi, self.chi, self.Phi
        # As `line.odd` and `line.even`, but in two transforms, which take their rows in step.
        r, pull, Phi_real = sum_cosines(np.array([z * sinh, (phi - chi) * sinh, Phi * cosh]))
        x, shear, Phi_conjugate = sum_sines(np.array([z * cosh, (phi + chi) * cosh, Phi * sinh]))
        x += z[0] * self.edge.u_um
        r += z[0] * line.v_um
        pull += (phi[0] - chi[0]) * line.v_um
        return x, r, 1 - pull - 2 * r * Phi_real, 2 * r * Phi_conjugate - shear


def solve_potentials(mapped: ProfileMap) -> Potentials | None:
    """Return the complex stress `Potentials` of a profile in tension; None if GMRES fails.

    The ends stay plane and the axis is on rollers. The force is constant along a free surface;
    through the conformal map, that is an equation for φ's series.
    """
    edge = mapped.edge
    kappa, tanh, cell = edge.kappa, edge.hyperbolics[1], edge.cell_um
    coth, derivative = edge.coth, np.r_[1, kappa[1:]]
    z = mapped.series * np.exp(-_ROUNDING * cell * kappa)
    inside = edge.at(edge.height_um - _INSIDE * cell)
    per_z = 1 / inside.even(z * derivative)
    twice_r = 2 * edge.odd(z).imag
    unaliased = 1 - np.sin(kappa * cell / 2) ** 4
    flat = 1 + kappa * edge.height_um * (coth - tanh)  # the equation's diagonal for a smooth bar

    def coupling(slope: Floats) -> tuple[Floats, Floats, Floats]:
        """Return, from dφ/dw, the series of Φ and of both parts of 2 i r conj(Φ) on the edge."""
        Phi = inside.fit_even(inside.even(slope) * per_z) * unaliased
        return Phi, -sines(twice_r * sum_sines(Phi * tanh)), cosines(twice_r * sum_cosines(Phi))

    def equation(slope: Floats) -> Floats:
        """Return the free-surface condition's linear operator applied to a series for dφ/dw.

        Each term is divided by the operator's diagonal for a smooth bar.
        """
        _, shear, pull = coupling(slope)
        return (slope + kappa * (shear + pull * coth) / 2) / flat

    load = np.zeros(edge.count)
    load[0] = 1
    operator = LinearOperator((edge.count, edge.count), equation, dtype=float)
    slope, failed = gmres(operator, load, load, rtol=_TOLERANCE, restart=_MOST_STEPS, maxiter=1)
    if failed:
        return None
    Phi, shear, pull = coupling(slope)
    phi = slope / derivative
    force = 2 * phi[0] * edge.height_um + pull[0]
    return Potentials(edge, z, phi / force, -(phi + shear) / force, Phi / force)
