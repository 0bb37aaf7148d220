"""Readers of waveform files: one small module for each family of formats."""
