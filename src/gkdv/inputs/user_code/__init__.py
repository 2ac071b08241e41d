"""Users' Python files, which hold schemes and measures."""
