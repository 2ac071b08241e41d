"""Taking steps: windows of time with one n, one tau and one frame, and passes made of them."""
