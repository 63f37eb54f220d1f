"""Signal out to files: BDF, and recording a live source."""
