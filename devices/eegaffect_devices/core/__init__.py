"""Chunks, recordings, the ring buffer and errors: the types that every other folder shares."""
