"""Records and matrices in; solutions of the mixed model out."""
