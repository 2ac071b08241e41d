"""Taking steps. A window is a stretch of time with one n, one step and one moving frame."""
