"""From settings and files to a run folder."""
