"""Elastic moduli, K0, friction angle and anisotropy. Pure functions of arrays."""
