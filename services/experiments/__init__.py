"""Experiments on the platform. Their runs are queued, evaluated and stored by the machinery of `services.studies`."""
