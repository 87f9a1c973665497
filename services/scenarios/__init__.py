"""A project's scenarios: the area, period and resolution of a run."""
