"""The Python interface: a few functions, and the results that they give."""
