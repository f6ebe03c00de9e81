"""Where the nodes go, in space and in time."""
