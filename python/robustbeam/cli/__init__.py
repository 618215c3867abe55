"""Private: the `robustbeam` command, one file a subcommand."""
