"""From a design that passes a model to one with an exact AC operating point in every scenario.

AC solves are local, so a failure here proves nothing. Whatever is learnt from one stays inside this package.
"""
