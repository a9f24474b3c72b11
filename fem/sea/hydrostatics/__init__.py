"""What lies under a surface: the wet sections of members, and the wet volume of solids."""
