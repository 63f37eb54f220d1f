"""A room's settings and limits, and the socket that it listens on."""
