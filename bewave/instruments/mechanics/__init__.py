"""Drivers for load frames, pressure controllers and sensors."""
