"""Makes a whole project at once: from an example, from another project, or from a project's file."""
