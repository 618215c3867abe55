"""Private: the simulation studies of the paper that the algorithms come from."""
