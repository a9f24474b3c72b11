"""The motion of water and air, and the descriptions of what it acts on."""
