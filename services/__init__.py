"""The platform behind the REST API, one folder a feature."""
