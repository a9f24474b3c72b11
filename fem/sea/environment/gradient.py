"""The gradient of the waves' velocity, for compiled code.

The flow has neither rotation nor divergence, so five numbers give it: ∂u/∂x, ∂u/∂y, ∂v/∂y, ∂w/∂x
and ∂w/∂y.
"""

from fem.numerics.arrays import Array, inner, vectorised
from fem.numerics.records import Routine
from fem.numerics.rotations import Vector, put
from fem.sea.environment import sampling as row
from fem.sea.environment.sampling import Sampler, reading

GRADIENT = 5


@vectorised
def _sum_gradient(waves: Array, count: int) -> tuple[Vector, float, float]:
    xx = xy = yy = xz = yz = 0.0
    for n in range(count):
        size, left = waves[row.K, n] * waves[row.SPEED, n], waves[row.DECAY, n]
        image, x, y = waves[row.IMAGE, n] / left, waves[row.X, n], waves[row.Y, n]
        strain = size * (left + image) * waves[row.HORIZONTAL, n] * waves[row.SINE, n]
        shear = size * (left - image) * waves[row.COSINE, n]
        xx, xy, yy = xx + strain * x * x, xy + strain * x * y, yy + strain * y * y
        xz, yz = xz + shear * x, yz + shear * y
    return (xx, xy, yy), xz, yz


@Routine
def find_gradient(field: Sampler, _: Sampler) -> None:
    """Write the gradient, in 1/s, at the last point of `orbit` to the first `field.arguments`."""
    given = field.arguments
    level, given[3], given[4] = _sum_gradient(field.waves, reading(field, given[6], given[7])[1])
    put(given, 0, level)


@inner
def change_along(gradient: Array, step: Vector) -> Vector:
    """(step · ∇) u."""
    (x, y, z), g = step, gradient
    return (
        g[0] * x + g[1] * y + g[3] * z,
        g[1] * x + g[2] * y + g[4] * z,
        g[3] * x + g[4] * y - (g[0] + g[2]) * z,
    )
