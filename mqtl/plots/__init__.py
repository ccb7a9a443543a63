"""Results in; pictures out, as PNG, SVG or PDF by the output's suffix."""
