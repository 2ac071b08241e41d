"""The parts of the sweep study: its settings, its measures, its dataset and its figure."""
