"""NEC-2's method of moments in NumPy, which gives slopes where the engine gives only values.

Lengths are in radians. The rules are those of Burke and Poggio, Numerical Electromagnetics Code, part I.
"""
