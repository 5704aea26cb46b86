"""The mixture's recursion as machine code.

`wealth` is the entry. It keeps `mantissas`, for which the `kernels` choose safe blocks of
observations. The `passes` run the recursion on `lanes` of bets, with one of the `forms` of
increment. `compiling` and `vector_math` serve every compiled loop in the package.
"""
