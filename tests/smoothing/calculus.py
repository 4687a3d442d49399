import numpy as np


def differences(function, x, step=1e-4):
    """Central differences, shaped as ``x`` and then as the function's value."""
    units = np.eye(x.size).reshape(-1, *x.shape)
    slopes = np.array(
        [(function(x + step * e) - function(x - step * e)) / (2 * step) for e in units]
    )
    return slopes.reshape(x.shape + slopes.shape[1:])
