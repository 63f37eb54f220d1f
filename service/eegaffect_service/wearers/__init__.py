"""The people who wear the room's headsets: their records, and who has which headset."""
