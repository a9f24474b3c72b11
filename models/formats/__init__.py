"""Models from other programs' files."""

from fem import storage
from models.formats.line_mesh import LineMesh, read_line_mesh
from models.formats.moordyn import Mooring, attach_moordyn, read_moordyn
from models.formats.subdyn import Substructure, read_subdyn
from models.formats.subdyn_cables import CubicShares

__all__ = [
    "LineMesh",
    "Mooring",
    "Substructure",
    "attach_moordyn",
    "read_line_mesh",
    "read_moordyn",
    "read_subdyn",
]

storage.publish(__name__)
storage.register_plain("models.formats:cubic shares", CubicShares)
