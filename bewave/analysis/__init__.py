"""A test's description and data in, one result out."""
