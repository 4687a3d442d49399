"""Reading and checking counts. This is the only layer that guesses.

A source passes through these steps, which `read` strings together:

``files``
    bytes to rows of cells;
``layout``, ``roles``, ``rows``, ``reshape``
    find the table, decide what each column is, and make it long;
``grid``, ``banding``, ``totals``, ``area_totals``
    one row for each set of keys and one column for each age band, without totals;
``timing``, ``combine``
    deaths beside their population.

``labels`` parses single cells, and ``counts`` holds the result for the layers above.
"""
