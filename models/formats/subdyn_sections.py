"""Cross-sections and member axes as SubDyn defines them.

SubDyn's member axes are x_e and y_e across the member and z_e along it. Ours are y, z and x.
"""

import numpy as np

from fem import Material, Section
from fem.numerics.arrays import Array
from models.formats.rows import Row
from models.formats.subdyn_tables import COSINES

_PRECISION = 1e-3  # of direction cosines as people type them


def material(row: Row) -> Material:
    with row.blamed():
        return Material(row.positive("YoungE"), row.positive("ShearG"), row.non_negative("MatDens"))


def circular(diameter: float, wall: float) -> Section:
    """A wall of zero or less means a solid section."""
    return Section.tube(diameter, wall) if wall > 0 else Section.rod(diameter)


def rectangular(side_a: float, side_b: float, wall: float, poisson: float) -> Section:
    """A solid or thin-walled rectangle with `side_a` along x_e."""
    solid = wall <= 0 or 2 * wall >= min(side_a, side_b)
    bore_a, bore_b = (0.0, 0.0) if solid else (side_a - 2 * wall, side_b - 2 * wall)
    area = side_a * side_b - bore_a * bore_b
    about_x = (side_a * side_b**3 - bore_a * bore_b**3) / 12
    about_y = (side_b * side_a**3 - bore_b * bore_a**3) / 12
    if solid:
        short, long = sorted((side_a, side_b))
        torsion = long * short**3 * (1 / 3 - 0.21 * short / long * (1 - (short / long) ** 4 / 12))
    else:
        torsion = 2 * wall * ((side_a - wall) * (side_b - wall)) ** 2 / (side_a + side_b - 2 * wall)
    return Section(
        area,
        about_x,
        about_y,
        torsion,
        shear_area_y=area * _box_shear_factor(bore_b / side_a, poisson),
        shear_area_z=area * _box_shear_factor(bore_a / side_b, poisson),
        Wy=2 * about_x / side_b,
        Wz=2 * about_y / side_a,
    )


def _box_shear_factor(m: float, nu: float) -> float:
    """Cowper's factor for a box whose flanges are `m` times as wide as its webs; 0 is solid."""
    plain = 12 + 72 * m + 150 * m**2 + 90 * m**3
    lateral = nu * (11 + 66 * m + 135 * m**2 + 90 * m**3)
    flanges = 10 * m**2 * ((3 + nu) * m + 3 * m**2)
    return 10 * (1 + nu) * (1 + 3 * m) ** 2 / (plain + lateral + flanges)


def general(row: Row, *, shear: bool) -> Section:
    """Before XsecJt existed, the polar moment XsecJ0 also served as the torsion constant."""
    polar = row.positive("XsecJ0")
    return Section(
        row.positive("XsecA"),
        row.positive("XsecJxx"),
        row.positive("XsecJyy"),
        row.positive("XsecJt") if "XsecJt" in row.words else polar,
        shear_area_y=row.positive("XsecAsx") if shear else None,
        shear_area_z=row.positive("XsecAsy") if shear else None,
        Ip=polar,
    )


def spun_y_axis(axis: Array, spin_deg: float) -> Array:
    """y_e of a member along the unit vector `axis`. Unspun, x_e is level, or X if it is upright."""
    level = np.cross(axis, (0.0, 0.0, 1.0))
    size = np.linalg.norm(level)
    x = level / size if size > 1e-9 else np.array([1.0, 0.0, 0.0])
    spin = np.radians(spin_deg)
    return np.cos(spin) * np.cross(axis, x) - np.sin(spin) * x


def cosine_matrix(row: Row) -> Array:
    """(3, 3) x_e, y_e and z_e as rows, made exactly orthonormal."""
    given = row.reals(*COSINES).reshape(3, 3).clip(-2, 2)
    left, sizes, right = np.linalg.svd(given)
    if np.abs(sizes - 1).max() > _PRECISION or np.linalg.det(given) < 0:
        raise row.line.error("expected three right-handed unit vectors at right angles")
    return left @ right


def given_y_axis(member: Row, axis: Array, cosines: Row) -> Array:
    """y_e from a cosine matrix, whose z_e must follow the member."""
    _, y, z = cosine_matrix(cosines)
    if np.linalg.norm(np.cross(z, axis)) > _PRECISION:
        raise member.line.error(
            f"expected the last three cosines on line {cosines.line.number} to point along "
            f"this member, ({axis[0]:.5f}, {axis[1]:.5f}, {axis[2]:.5f})"
        )
    return y
