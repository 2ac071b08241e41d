"""Exact solutions on the whole line, as functions of x and t."""

import math

import numpy as np


def soliton(k, c=1.0, eps=0.5):
    p = k - 1
    height, rate = (c * k * (k + 1) / 2) ** (1 / p), p * math.sqrt(c) / (2 * eps)
    return lambda x, t: height / np.cosh(rate * (x - c * t)) ** (2 / p)


def breather(x, t, a=1.0, b=0.8):
    phase, envelope = a * (x + (a**2 - 3 * b**2) * t), b * (x + (3 * a**2 - b**2) * t)
    ratio = b / a * np.sin(phase) / np.cosh(envelope)
    slope = b * np.cos(phase) / np.cosh(envelope) - b * ratio * np.tanh(envelope)
    return 2 * math.sqrt(6) * slope / (1 + ratio**2)


def two_solitons(x, t, a=(1.0, 0.7), at=(-12, -4)):
    """The second derivative of a logarithm of exponentials is the variance of their rates."""
    first, second = (a[i] * (x - at[i]) - a[i] ** 3 * t for i in (0, 1))
    both = first + second + 2 * math.log((a[0] - a[1]) / (a[0] + a[1]))
    logs, rates = np.array([0 * x, first, second, both]), np.array([[0, *a, sum(a)]]).T
    shares = np.exp(logs - logs.max(axis=0))
    shares /= shares.sum(axis=0)
    return 12 * (shares * (rates - (shares * rates).sum(axis=0)) ** 2).sum(axis=0)


def gardner(x, t, c=0.81):
    return c / (1 + math.sqrt(1 - c) * np.cosh(math.sqrt(c) * (x - c * t)))


def kawahara(x, t):
    return 105 / 169 / np.cosh((x - 36 * t / 169) / (2 * math.sqrt(13))) ** 4


def bbm(x, t, c=2.0):
    return 3 * (c - 1) / np.cosh(math.sqrt(1 - 1 / c) * (x - c * t) / 2) ** 2
