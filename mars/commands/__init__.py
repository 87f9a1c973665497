"""The subcommands of `mars`. Each imports its heavy parts when it runs, so that the others start quickly."""
