"""Travel times from wave records. Pure functions of arrays."""
