"""Private: one object an algorithm. The public names are in `robustbeam`."""
