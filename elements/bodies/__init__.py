"""Rigid bodies on one node: point masses, buoys and pontoons."""
