"""The motion of water and air, apart from any structure."""
