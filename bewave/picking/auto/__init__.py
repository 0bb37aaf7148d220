"""The `auto` picker: follows one arrival down a whole waterfall."""
