"""From raw samples to clean signal: cutting windows and epochs, filters and the quality check."""
