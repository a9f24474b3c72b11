"""VTK XML files through meshio: one `.vtu`, or a `.pvd` series of them."""

import os
import re
import tempfile
import xml.etree.ElementTree as ET
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fem import limits
from fem.io.files import atomic
from fem.io.text import PathLike
from fem.numerics.arrays import Array
from fem.output.geometry import Surface
from fem.output.table import printable
from fem.progress import track

_FRAME_NAME = re.compile(r"frame_\d+\.vtu")
_MOST_FRAMES = 100_000


@dataclass
class Frame:
    """Named real arrays on the points and cells of a surface, and numbers on the whole.

    The point array ``displacement``, if there is one, is the active vector.
    """

    surface: Surface
    points: dict[str, Array] = field(default_factory=dict)
    cells: dict[str, Array] = field(default_factory=dict)
    constants: dict[str, Array] = field(default_factory=dict)

    def to_meshio(self, rename: Callable[[str], str] = str) -> Any:
        """A `meshio.Mesh`, with the names of its arrays passed through `rename`."""
        import meshio

        blocks = self.surface.cells
        breaks = np.cumsum([len(block.part) for block in blocks])[:-1]
        return meshio.Mesh(
            self.surface.points,
            [(block.kind, block.points) for block in blocks],
            point_data={rename(name): values for name, values in self.points.items()},
            cell_data={rename(name): np.split(cells, breaks) for name, cells in self.cells.items()},
        )


def write_frame(path: PathLike, frame: Frame) -> Path:
    """Write one `.vtu` file."""
    # meshio neither escapes names nor writes field data or the active vector, so it gets
    # numbers for names and its XML is completed here.
    names = [*frame.points, *frame.cells]
    with atomic(path) as scratch:
        frame.to_meshio(lambda name: str(names.index(name))).write(scratch, file_format="vtu")
        tree = ET.parse(scratch)
        for section in ("PointData", "CellData"):
            for array in tree.iterfind(f".//{section}/DataArray"):
                array.set("Name", printable(names[int(array.attrib["Name"])]))
        if "displacement" in frame.points:
            next(tree.iter("PointData")).set("Vectors", "displacement")
        next(tree.iter("UnstructuredGrid")).insert(0, _field_data(frame.constants))
        tree.write(scratch, encoding="utf-8", xml_declaration=True)
    return Path(path)


def write_series(path: PathLike, times: Array, frame_at: Callable[[int], Frame]) -> Path:
    """Write a `.pvd` file, and its frames into the folder ``<stem>_frames`` beside it.

    An earlier series there stays whole until every new frame has been written.
    """
    path = Path(path)
    folder = path.with_name(f"{path.stem}_frames")
    cure = "ask for fewer steps or frames"
    limits.check_size("the number of files in the series", len(times), _MOST_FRAMES, cure)
    root = ET.Element("VTKFile", type="Collection", version="0.1")
    collection = ET.SubElement(root, "Collection")
    with atomic(path) as scratch, tempfile.TemporaryDirectory(".part", ".", path.parent) as staging:
        for step in track(range(len(times)), f"Writing {path.name}"):
            frame, name = frame_at(step), f"frame_{step:05d}.vtu"
            frame.constants = frame.constants | {"TimeValue": times[step : step + 1]}
            size = write_frame(Path(staging, name), frame).stat().st_size * len(times)
            limits.check_size("the bytes in the series", size, limits.OUTPUT_BYTES, cure)
            time = repr(float(times[step]))
            ET.SubElement(collection, "DataSet", timestep=time, file=f"{folder.name}/{name}")
        ET.indent(root)
        ET.ElementTree(root).write(scratch, encoding="utf-8", xml_declaration=True)

        folder.mkdir(exist_ok=True)
        path.resolve().unlink(missing_ok=True)  # no index may ever list old and new frames mixed
        for old in folder.iterdir():
            if _FRAME_NAME.fullmatch(old.name):
                old.unlink()
        for new in Path(staging).iterdir():
            os.replace(new, folder / new.name)
    return path


def _field_data(constants: Mapping[str, Array]) -> ET.Element:
    section = ET.Element("FieldData")
    for name, values in constants.items():
        array = ET.SubElement(section, "DataArray", type="Float64", Name=printable(name))
        array.attrib |= {"NumberOfTuples": str(len(values)), "format": "ascii"}
        array.text = " ".join(repr(float(value)) for value in values)
    return section
