"""The supervisor of a beam with one weight on each antenna."""
