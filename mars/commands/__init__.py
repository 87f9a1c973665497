"""The subcommands of `mars`. Each module lists its `COMMANDS`, and is loaded only for those, or for the help."""

NAMES_BY_MODULE = {
    "admin": ("admin",),
    "automaton": ("automaton",),
    "coupling": ("couple", "swap"),
    "experiment": ("experiment", "experiments"),
    "explore": ("explore", "studies"),
    "files": ("export", "example"),
    "inspection": ("inspect",),
    "platform": ("demo", "serve", "web", "worker"),
    "precompile": ("precompile",),
    "remote": ("login", "logout", "api", "projects", "datasets", "models", "plans"),
    "report": ("report",),
    "runs": ("submit", "runs"),
    "simulate": ("run", "check"),
}
