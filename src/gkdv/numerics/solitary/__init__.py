"""Finds the solitary waves of M u_t + F(u)_x + (C u)_x = 0, where M and C are multipliers.

A wave u(x - c t) on the zero background solves (c M - C) u = F(u).
"""
