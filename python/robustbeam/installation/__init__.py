"""Where the package, GNU Radio and Companion are, and joining them. Standard library only."""
