"""Morison's equation on slender members and small bodies, in water and in air."""
