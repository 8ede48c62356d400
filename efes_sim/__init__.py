"""A simulator of EULYNX field elements."""
