"""Looking back on a stored session: its summary, its timeline and its exports."""
