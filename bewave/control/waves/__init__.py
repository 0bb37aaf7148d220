"""Firing, stacking and watching waves."""
