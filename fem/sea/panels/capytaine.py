"""Coefficients from a Capytaine dataset. Capytaine is not imported, and xarray only for a file."""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem import checks, limits
from fem.errors import FileFormatError, ModelError, warn
from fem.numerics.arrays import Array
from fem.sea.environment.airy import wavenumber
from fem.sea.panels.capytaine_drift import drift_of, has_drift
from fem.sea.panels.coefficients import Coefficients

_DOFS = ("surge", "sway", "heave", "roll", "pitch", "yaw")
_MATRIX = ("influenced_dof", "radiating_dof")
_PARTS = ("Froude_Krylov_force", "diffraction_force")


def from_capytaine(
    dataset: Any,
    *,
    rotation_centre: ArrayLike | Mapping[str, ArrayLike] | None = None,
    origins: ArrayLike | None = None,
) -> Coefficients:
    """Convert the dataset of one or more rigid bodies, from Capytaine 1 or later.

    Capytaine's time factor is exp(−iωt), its phases refer to the mesh's origin, and its
    stiffness includes the body's weight. The result has the conjugate forces, phases that refer
    to the rotation centre, and the stiffness of buoyancy alone. If the results of
    `far_field_mean_drift_force` are merged into the dataset, they become its `mean_drift`.
    Frequencies that were left unsolved, as NaN, are dropped with a warning.

    Several bodies are numbered in the order in which they were joined. Their rotation centres are
    the table's `origins`, and `table.body(i)` picks one for a pontoon.

    Parameters
    ----------
    dataset : the `xarray.Dataset` of `BEMSolver.fill_dataset` or `assemble_dataset`, or the path
        of its NetCDF file.
    rotation_centre : (3,) m in the mesh's axes, for older datasets that do not record it. For
        several bodies it is (n, 3), or a dict by their names.
    origins : (n, 2) m, in its place, for rotation centres that lie in the still surface.
    """
    dataset = _standard(_opened(dataset) if isinstance(dataset, str | os.PathLike) else dataset)
    gravity, depth = _single(dataset, "g", 9.81), _single(dataset, "water_depth", math.inf)
    density = _single(dataset, "rho", 1000.0)
    bodies = _bodies(dataset)
    centres = _centres(dataset, bodies, rotation_centre, origins)
    along = dataset["omega"].dims[0]  # period or wavelength, if the problems were set that way
    omega = dataset["omega"].values.astype(float)
    added_mass = _values(dataset, "added_mass", bodies, along, *_MATRIX)
    tables = {
        "added_mass": added_mass,
        "damping": _values(dataset, "radiation_damping", bodies, along, *_MATRIX),
    }

    given: dict[str, Any] = {}
    for name, limit in (("added_mass_zero", 0.0), ("added_mass_infinite", math.inf)):
        if limit in omega and np.isfinite(added_mass[omega == limit]).all():
            given[name] = added_mass[omega == limit][0]
    if "excitation_force" in dataset:
        heading = np.atleast_1d(dataset["wave_direction"].values)
        forces = _values(dataset, "excitation_force", bodies, along, "wave_direction", _MATRIX[0])
        order = np.argsort(heading)
        given["headings_deg"] = np.degrees(heading[order])
        tables["excitation"] = forces[:, order].conj()
    solved = _solved(omega, tables)
    given |= {name: values[solved] for name, values in tables.items()}
    if len(bodies) > 1:
        given["origins"] = centres[:, :2]
    elif "excitation" in given:
        angles = np.radians(given["headings_deg"])
        ahead = centres[0, 0] * np.cos(angles) + centres[0, 1] * np.sin(angles)
        phase = np.outer(wavenumber(omega[solved], depth, gravity), ahead)
        given["excitation"] = given["excitation"] * np.exp(1j * phase)[..., None]
    if "hydrostatic_stiffness" in dataset and "inertia_matrix" in dataset:
        given["hydrostatic"] = _without_weight(dataset, bodies, gravity)
        given |= _displaced(dataset, bodies, centres, density)
    if has_drift(dataset) and len(bodies) > 1:
        warn(
            "the dataset's mean drift is the sum over its bodies, and is left out; give each "
            "pontoon its own as second_order="
        )
    elif has_drift(dataset):
        given["mean_drift"] = drift_of(dataset, centres[0], density)
    return Coefficients(
        omega=omega[solved],
        origin_z=centres[:, 2],
        density=density,
        depth=depth if "water_depth" in dataset.variables else None,
        **given,
    )


def _opened(path: str | os.PathLike[str]) -> Any:
    """Read a NetCDF file. Those of version 4, which are HDF5 files, need a library of their own."""
    cure = "pip install xarray netCDF4"
    try:
        size = os.path.getsize(path)
        limits.check_size(f"{path}: the size in bytes", size, limits.FILE_BYTES, "split it")
        with open(path, "rb") as stream:
            mark = stream.read(4)
    except OSError as error:
        raise FileFormatError(f"{path}: cannot be read ({error.strerror})") from None
    if not mark.startswith((b"CDF", b"\x89HDF")):
        raise FileFormatError(f"{path}: expected a NetCDF file, as capytaine.export_dataset writes")
    try:
        import xarray

        # xarray would take a variable in seconds, such as the period, for a span of time.
        return xarray.load_dataset(path, decode_times=False, decode_timedelta=False)
    except ImportError:
        raise FileFormatError(f"{path}: reading it needs other packages; {cure}") from None
    except Exception as error:  # each of xarray's backends has errors of its own
        reason = "is cut short or damaged"
        if not {"netcdf4", "h5netcdf"} & xarray.backends.list_engines().keys() and b"HDF" in mark:
            reason = f"has version 4, which needs another package; {cure}"
        raise FileFormatError(f"{path}: this NetCDF file {reason}") from error


def _standard(dataset: Any) -> Any:
    """Any version's `dataset` in the present layout, by rising frequency."""
    names = getattr(dataset, "variables", ())
    if "omega" not in names and "period" in names:
        dataset = dataset.assign_coords(omega=2 * np.pi / dataset["period"])
    for name in ("omega", "added_mass", "radiation_damping", *_MATRIX):
        if name not in getattr(dataset, "variables", ()):
            raise ModelError(f"the dataset has no {name}; give Capytaine's radiation results")
    if _single(dataset, "forward_speed", 0.0) != 0:
        raise ModelError("the dataset has a forward speed; only bodies at rest are supported")
    if "excitation_force" not in dataset and any(part in dataset for part in _PARTS):
        if missing := [part for part in _PARTS if part not in dataset]:
            raise ModelError(
                f"the dataset has no {missing[0]}, so its wave forces are incomplete; add it"
            )
        dataset = dataset.assign(excitation_force=dataset[_PARTS[0]] + dataset[_PARTS[1]])
    if "excitation_force" in dataset:
        _check_waves(dataset)
    if not dataset["omega"].dims:
        by_frequency = ("added_mass", "radiation_damping", "excitation_force")
        dataset = dataset.assign(
            {name: dataset[name].expand_dims("omega") for name in by_frequency if name in dataset}
        )
    return dataset.sortby("omega")


def _check_waves(dataset: Any) -> None:
    if "wave_direction" not in dataset.variables:
        raise ModelError("the dataset has wave forces, but no wave_direction; add that, in rad")
    if (widest := float(abs(dataset["wave_direction"]).max())) > 2 * np.pi + 1e-3:
        raise ModelError(
            f"the dataset has a wave_direction of {widest:g}, which looks like degrees, but "
            "Capytaine took it as radians; solve it again"
        )
    convention = str(dataset.attrs.get("incoming_waves_convention", "nemoh"))
    if convention.lower() != "nemoh":  # an option of Capytaine 1, which reverses the incident wave
        raise ModelError(
            f"the dataset has the incoming_waves_convention {convention!r}; solve it again with "
            "Capytaine's default"
        )


def _solved(omega: Array, tables: dict[str, Array]) -> Array:
    """(f,) true for the finite frequencies above zero at which all `tables` have numbers."""
    regular = np.isfinite(omega) & (omega > 0)
    if not regular.any():
        raise ModelError("the dataset has no frequency between zero and infinity; solve some")
    gaps = {name: regular & ~np.isfinite(t).all(axis=(1, 2)) for name, t in tables.items()}
    unsolved, names = np.any(list(gaps.values()), axis=0), [n for n in gaps if gaps[n].any()]
    if (unsolved == regular).all():
        raise ModelError(
            f"the dataset holds NaN in its {' or '.join(names)} at every frequency; solve it for "
            "all its DOFs and directions, or pick the solved ones with .sel"
        )
    if count := int(unsolved.sum()):
        listed = ", ".join(f"{w:.4g}" for w in omega[unsolved][:6]) + ", …" * (count > 6)
        warn(
            f"the dataset holds NaN at {count} of its frequencies ({listed} rad/s), which are left "
            "out; solve them with another Green function if you need them"
        )
    return regular & ~unsolved


def _single(dataset: Any, name: str, default: float) -> float:
    return float(_only(dataset, name)) if name in dataset.variables else default


def _only(dataset: Any, name: str) -> Any:
    if len(values := np.ravel(dataset[name])) != 1:
        raise ModelError(f"the dataset has several values of {name}; pick one with .sel({name}=…)")
    return values[0]


def _labels(coordinate: Any) -> list[str]:
    return [x.decode() if isinstance(x, bytes) else str(x) for x in np.ravel(coordinate.values)]


def _dofs(coordinate: Any) -> list[tuple[str, int]]:
    """The body and the motion of each label, such as "Heave" or "float__Heave"."""
    found = []
    for label in _labels(coordinate):
        body, _, motion = label.rpartition("__")
        if motion.lower() not in _DOFS:
            raise ModelError(
                f"the dataset has the DOF {label!r}; only Surge to Yaw of rigid bodies are "
                "supported, and no flexible modes. Pick the rigid ones with .sel"
            )
        found.append((body, _DOFS.index(motion.lower())))
    if len(set(found)) < len(found):
        raise ModelError(f"the dataset has a DOF twice, in {_labels(coordinate)}; give each once")
    return found


def _bodies(dataset: Any) -> list[str]:
    """The names of the bodies that have DOFs, in order; that of a single one may be empty."""
    names = list(dict.fromkeys(body for dim in _MATRIX for body, _ in _dofs(dataset[dim])))
    if "" in names and len(names) > 1:
        raise ModelError(
            f"the dataset has DOFs of the body {max(names)!r} beside some of no body; pick one "
            "kind with .sel"
        )
    joined = _labels(dataset["body"]) if "body" in dataset.variables else []
    return sorted(names, key=joined.index) if set(names) <= set(joined) else names


def _centres(dataset: Any, bodies: list[str], given: Any, origins: ArrayLike | None) -> Array:
    """(n, 3) the rotation centres: those `given`, or those of the dataset, or the `origins`."""
    if isinstance(given, Mapping):
        if missing := [name for name in bodies if name not in given]:
            raise ModelError(
                f"rotation_centre lacks the body {missing[0]!r}; give one for each of {bodies}"
            )
        given = [given[name] for name in bodies]
    if given is None and "rotation_center" in dataset.variables:
        recorded = dataset["rotation_center"]
        given = recorded.values
        if "body" in recorded.dims and set(bodies) <= set(names := _labels(recorded["body"])):
            given = recorded.transpose("body", ...).values[[names.index(body) for body in bodies]]
        given = given if np.isfinite(given).all() else None
    places = None if origins is None else checks.array("origins", origins, (len(bodies), 2))
    if given is None and places is None:
        each = f" for each of {bodies}" * (len(bodies) > 1)
        raise ModelError(
            f"the dataset does not record its rotation centre; give rotation_centre={each}"
        )
    if given is None:
        return np.pad(np.asarray(places), ((0, 0), (0, 1)))
    rows = [given] if np.ndim(np.array(given, dtype=object)) == 1 else given
    centres = checks.array("the rotation centre", rows, (len(bodies), 3))
    if places is not None and not np.allclose(places, centres[:, :2], atol=1e-3):
        raise ModelError(
            f"origins is {places.tolist()}, but the rotation centres lie at "
            f"{centres[:, :2].tolist()}; leave origins out"
        )
    return centres


def _values(dataset: Any, name: str, bodies: list[str], *dims: str) -> Array:
    """Return a variable along `dims`, with its DOF axes filled out to surge … yaw of each body."""
    variable = dataset[name]
    if "complex" in variable.dims:  # NetCDF has no complex numbers
        parts = _labels(variable["complex"])
        real, imaginary = (variable.isel(complex=parts.index(p), drop=True) for p in ("re", "im"))
        variable = real + 1j * imaginary
    variable = variable.expand_dims([dim for dim in dims if dim not in variable.dims])
    for dim in set(variable.dims) - set(dims):
        _only(dataset, dim)
        variable = variable.squeeze(dim)
    values = variable.transpose(*dims).values
    for axis, dim in enumerate(dims):
        if dim in _MATRIX:
            places = [6 * bodies.index(body) + motion for body, motion in _dofs(variable[dim])]
            spread = np.eye(6 * len(bodies))[places]
            values = np.moveaxis(np.moveaxis(values, axis, -1) @ spread, -1, axis)
    return values


def _displaced(dataset: Any, bodies: list[str], centres: Array, density: float) -> dict[str, Any]:
    """The volume of each body's panels and its centre, if the dataset records them."""
    if "disp_mass" not in dataset or "center_of_buoyancy" not in dataset:
        return {}
    masses, places = dataset["disp_mass"], dataset["center_of_buoyancy"]
    if "body" in places.dims and set(bodies) <= set(names := _labels(places["body"])):
        order = [names.index(body) for body in bodies]
        masses, places = masses.isel(body=order), places.isel(body=order).transpose("body", ...)
    if masses.size != len(bodies) or places.size != centres.size:
        return {}
    volumes, arms = masses.values.ravel() / density, places.values.reshape(-1, 3) - centres
    if not (np.isfinite(arms).all() and (volumes > 0).all()):  # as for a plate
        return {}
    if len(bodies) == 1:
        return {"volume": float(volumes[0]), "centre_of_buoyancy": arms[0]}
    return {"volume": volumes, "centre_of_buoyancy": arms}


def _without_weight(dataset: Any, bodies: list[str], gravity: float) -> Array | None:
    """Return the stiffness less its weight terms, or None if the weight cannot be told."""
    inertia = _values(dataset, "inertia_matrix", bodies, *_MATRIX)
    stiffness = _values(dataset, "hydrostatic_stiffness", bodies, *_MATRIX)
    if not inertia.diagonal().all():  # some DOFs were not computed
        return None
    for own in (slice(first, first + 6) for first in range(0, len(inertia), 6)):
        x, y, z = gravity * inertia[own, own][[1, 2, 0], [5, 3, 4]]
        stiffness[own, own][[3, 4, 3, 4], [3, 4, 5, 5]] += (z, z, -x, -y)
    return stiffness
