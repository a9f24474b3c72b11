"""Static equilibrium, and the configuration that linear analyses work about."""
