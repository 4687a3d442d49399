"""Life tables and their variances, on NumPy arrays shaped ``(..., age)``.

``ages`` is always one-dimensional: the lower bounds of the bands, the last of them open.
"""
