"""Loads that a user applies to nodes and members, and their combinations."""
