"""The studies that give the figures and tables of the paper."""
