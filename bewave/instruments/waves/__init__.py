"""Pulsers and digitisers for bender elements."""
