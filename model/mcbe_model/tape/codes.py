"""The numbers of the instructions. This file imports nothing, so reading a template does not wait for numba."""

PRODUCTS, MASKED_PRODUCT, DIVIDE, POWER, LARGER, LESS, LESS_OR_EQUAL, EQUAL, SELECT = range(9)
FUNCTIONS = range(9, 27)
"""The instructions of one operand. Each gives its values, and after them its slopes."""
EXP, MFEXP, MFEXP_ABOVE, LOG, LOG_GAMMA, CUMD_NORM, ABS, SQRT = FUNCTIONS[:8]
SIN, COS, TAN, ASIN, ACOS, ATAN, SINH, COSH, TANH, FLOOR = FUNCTIONS[8:]

CODE, FIRST_SLOT, COUNT, FIRST_OPERAND, TERMS = range(5)
"""The columns of an instruction, which does one thing to COUNT sets of operands."""
