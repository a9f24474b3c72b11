"""Time histories by Newmark's method."""
