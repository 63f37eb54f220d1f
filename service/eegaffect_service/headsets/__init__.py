"""The room and its headsets: one thread each, from its source to its messages."""
