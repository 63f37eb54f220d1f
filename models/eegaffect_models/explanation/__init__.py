"""What a score rests on: bands, regions, scalp patterns, and controls for eyes, muscle and time."""
