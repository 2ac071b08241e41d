"""Reads equations, formulas and numbers by one grammar, and prints them. No text is ever run.

`plain_text` turns pasted text into one notation: `characters` mends what copying did to it,
`surroundings` parts the mathematics from the rest, and `tex` reads the commands. Then `tokens` cuts
that notation into words, and `parser` builds the tree. `formula` and `equation` give a tree its
meaning: `equation_algebra` expands it into `monomials`, which `family` sorts into a model. `advice`
words what is refused or doubtful, and `printer` writes a tree out again.
"""
