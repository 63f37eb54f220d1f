"""Saving and loading models. `archive` is the zip file, and `card` is what it holds."""
