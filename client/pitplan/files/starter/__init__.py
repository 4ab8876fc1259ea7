"""A table with no case yet: how it is read, and a first case for it."""
