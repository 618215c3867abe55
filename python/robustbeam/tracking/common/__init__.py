"""What the three supervisors share."""
