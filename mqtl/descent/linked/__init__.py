"""A chromosome's calls in; the chances of descent at any position out."""
