"""The Websuite: the REST API and the browser app."""
