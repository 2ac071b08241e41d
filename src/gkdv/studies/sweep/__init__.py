"""The sweep: its settings, its measures, its dataset and its figure."""
