"""A `Relationship` to and from the HDF5 file that docs/file-format.md specifies."""
