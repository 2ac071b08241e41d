"""The ways in which a solution can end: blow-ups, cusps and shocks."""
