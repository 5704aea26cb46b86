"""The mixture's recursion as machine code.

`wealth` is the entry. It keeps `mantissas`, which the `kernels` update with one of the `forms`
of increment. `compiling` and `vector_math` serve every compiled loop in the package.
"""
