"""Argument parsing and printing. Nothing here imports a numerical library until a command runs."""
