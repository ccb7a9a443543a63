"""The data in; a `Relationship` out. These run descent, kinship and matrix in that order."""
