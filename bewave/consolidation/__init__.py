"""Consolidation and permeability reduction. Pure functions of arrays."""
