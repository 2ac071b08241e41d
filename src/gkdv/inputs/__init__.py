"""Reads and checks what users give: numbers, formulas, sample files and schemes."""
