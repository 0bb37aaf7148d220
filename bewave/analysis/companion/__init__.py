"""The tests that laboratories run beside the CRS test: a table in, `Findings` out."""
