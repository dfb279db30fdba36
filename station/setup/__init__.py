"""Help with setting a station up: checking a config, probing a port, and writing a first config."""
