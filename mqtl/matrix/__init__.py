"""Q and d in; a `Relationship` out: factors, floor, sparse inverse and self-check."""
