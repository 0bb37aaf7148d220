"""Laboratory files in, result tables out, and the run file."""
