"""The passes from t = 0 to the end: a pilot, and the replays that refine it."""
