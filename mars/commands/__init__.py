"""The subcommands of `mars`. Each module lists its `COMMANDS`, which import their heavy parts only when they run."""
