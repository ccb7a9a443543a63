"""Records and matrices in; the model's fixed and random terms out, matched by animal."""
