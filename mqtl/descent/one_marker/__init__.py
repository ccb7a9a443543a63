"""The calls at one marker in; Q at a QTL near it out, as in the paper."""
