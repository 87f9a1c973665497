"""Running the service: storage, clean-up, metrics, logs, and backups."""
