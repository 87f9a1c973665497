"""Operating the service: backups, metrics, logs, and the studies of all projects."""
