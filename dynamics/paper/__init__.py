"""The equations of Skryabin's paper in its own units, as plain right-hand sides for SciPy.

`system` holds their parameters, `equations` has Eqs. 5.6, 7.7 and 8.1, and `envelope` has Eq. 8.2.
"""
