"""Cables and bars."""
