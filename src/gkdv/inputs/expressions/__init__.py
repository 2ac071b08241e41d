"""Reads equations, formulas and numbers by one grammar, and prints them. No text is ever run.

`plain_text` takes away LaTeX and Unicode, `tokens` cuts the text into words, and `parser` builds
the tree. `formula` and `equation` give a tree its meaning, and `printer` writes it out again.
"""
