"""The mean drift in a Capytaine dataset, as `far_field_mean_drift_force` gives it."""

from typing import Any

import numpy as np

from fem.errors import ModelError
from fem.numerics.arrays import Array
from fem.sea.panels.qtf import Qtf

_NAMES = ("drift_force_surge", "drift_force_sway", "drift_force_yaw")
_HEADINGS = ("wave_direction_k", "wave_direction_l")
_NO_WATERPLANE = 1.0  # N/m in heave, which is 1 cm² of waterplane


def has_drift(dataset: Any) -> bool:
    """Whether the dataset holds a mean drift."""
    return any(name in dataset.variables for name in _NAMES)


def _level_of_force(dataset: Any, centre: Array) -> float:
    """m, the z at which the drift is taken to act, as the far field gives no roll or pitch moment.

    Waves push a floater at its waterline, wherever its rotation `centre` was put.
    """
    if "hydrostatic_stiffness" not in dataset:
        return 0.0
    heave = [dof for dof in dataset["radiating_dof"].values if dof.lower().endswith("heave")]
    waterplane = dataset["hydrostatic_stiffness"].sel(radiating_dof=heave, influenced_dof=heave)
    if not heave or abs(waterplane.values).max() > _NO_WATERPLANE:
        return 0.0
    return float(np.ravel(dataset.get("center_of_buoyancy", centre))[2])


def drift_of(dataset: Any, centre: Array, density: float) -> Qtf:
    """The mean drift of a `dataset` that is sorted by frequency, about the body's `centre` (3,).

    Capytaine's yaw moment and phases refer to the mesh's origin, and its time factor is exp(−iωt).
    """
    along, omega = dataset["omega"].dims[0], dataset["omega"].values.astype(float)
    regular = np.isfinite(omega) & (omega > 0)
    loads = []
    for name in _NAMES:
        if name not in dataset.variables:
            raise ModelError(f"the dataset has no {name}; merge all of the mean drift into it")
        variable = dataset[name]
        if "complex" in variable.dims:  # NetCDF has no complex numbers
            variable = variable.sel(complex="re") + 1j * variable.sel(complex="im")
        variable = variable.expand_dims([d for d in (along, *_HEADINGS) if d not in variable.dims])
        variable = variable.sortby(list(_HEADINGS)).transpose(along, *_HEADINGS, ...)
        loads.append(variable.values.reshape(variable.shape[:3])[regular].conj())
    surge, sway, yaw = loads
    values = np.zeros((*surge.shape, 6), complex)
    values[..., 0], values[..., 1] = surge, sway
    # The yaw moment of crossing waves is left out. Capytaine 3.0 conjugates one of its two terms,
    # so that it changes with where the mesh lies.
    values[..., 5] = (yaw - centre[0] * sway + centre[1] * surge) * np.eye(len(surge[0]))
    known = np.isfinite(values).all(axis=(1, 2, 3))  # it may be of some frequencies only
    if not known.any():
        raise ModelError("the dataset's mean drift is NaN at every frequency; compute it again")
    return Qtf(
        omega=omega[regular][known],
        values=values[known, None],
        headings_deg=np.degrees(variable[_HEADINGS[0]].values),
        origin_z=_level_of_force(dataset, centre),
        origins=[centre[:2]],
        density=density,
    )
