"""The methods by which a model or a result shows itself.

Options that they share:

cell_data : values of your own to show, such as ``{"utilisation": {beam: 0.8}}``. Give a number
    or one for each division; or, in place of the inner dict, one for each of `model.elements`.
colour : the array to colour by, such as ``"displacement"`` or ``"axial force"``.
scale : the factor on displacements; by default one that makes them easy to see.
view : ``"oblique"``, ``"plan"``, ``"side"``, ``"front"``, or azimuth and elevation in degrees.
curved, tubes : draw beams as curves between their nodes, and members at their true diameter.
"""
