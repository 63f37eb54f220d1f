"""Array types, compilation, folds and the registry of parts: what every other folder shares."""
