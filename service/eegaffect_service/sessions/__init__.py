"""Sessions, and the events that set the condition of readings."""
