"""The REST API, one module a resource. Routes hold no logic."""
