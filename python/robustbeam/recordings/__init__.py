"""Private: one reader a format behind one chunked interface, and the writers."""
