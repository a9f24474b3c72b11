"""What describes a structure: nodes, materials, sections, ties and damping."""
