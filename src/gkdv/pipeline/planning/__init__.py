"""A checked config is turned into runs, and into the steps that follow them."""
