"""Takes a stored session out of its data folder: as CSV, as a report, as BIDS-EEG, or as training data.

Nothing here takes the folder's lock, so a server may be running there.
"""
