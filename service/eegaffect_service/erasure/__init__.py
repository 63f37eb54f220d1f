"""Deleting stored data, on request or when it is older than the room keeps."""
