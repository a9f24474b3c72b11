"""From elements to matrices: the mesh, its DOFs, and the contracts for elements and forces."""
