"""Calls in; the Mendelian errors among them out."""
