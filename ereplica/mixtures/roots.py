"""Solves an equation in one unknown. scipy.optimize takes longer to import than pandas does."""

from collections.abc import Callable

MOST_STEPS = 200  # a nearly straight function needs about ten


def find_root(function: Callable[[float], float], a: float, b: float, tolerance: float) -> float:
    """The zero of a function that changes sign from `a` to `b`, by the Illinois method.

    That is false position, which halves the value at an end that stays, so that both ends close in.
    """
    at_a = function(a)
    at_b = function(b)
    for _ in range(MOST_STEPS):
        if at_b == 0:
            return b
        guess = b - (b - a) * (at_b / (at_b - at_a))
        if abs(b - a) <= tolerance or guess in (a, b):
            return guess
        at_guess = function(guess)
        if (at_guess > 0) == (at_b > 0):
            at_a /= 2
        else:
            a, at_a = b, at_b
        b, at_b = guess, at_guess
    raise ArithmeticError(f"No root was found between {a:g} and {b:g}.")
