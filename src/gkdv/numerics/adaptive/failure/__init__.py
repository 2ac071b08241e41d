"""The diagnosis of failure: limits, blow-ups, cusps and shocks."""
