"""The supervisor of a beam with several taps on each antenna."""
