"""How much `supervise` helps the published method."""
