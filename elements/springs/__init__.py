"""Springs, dashpots, tuned dampers and users' matrices."""
