"""The syntax tree: the part of C++ that templates use, and ADMB's declarations."""

from dataclasses import dataclass

from mcbe_admb.errors import Place


class Expression:
    __slots__ = ()


@dataclass(slots=True)
class Literal(Expression):
    value: int | float | str


@dataclass(slots=True)
class Name(Expression):
    name: str


@dataclass(slots=True)
class Unary(Expression):
    operator: str
    operand: Expression


@dataclass(slots=True)
class Binary(Expression):
    operator: str
    left: Expression
    right: Expression


@dataclass(slots=True)
class Logical(Expression):
    """`&&` or `||`, whose right side is not always run."""

    is_and: bool
    left: Expression
    right: Expression


@dataclass(slots=True)
class Stream(Expression):
    """A chain of `<<` or of `>>`."""

    operator: str
    stream: Expression
    items: list[Expression]


@dataclass(slots=True)
class Assignment(Expression):
    operator: str
    """Empty for a plain `=`, and "+" for `+=`."""
    target: Expression
    value: Expression


@dataclass(slots=True)
class Increment(Expression):
    step: int
    target: Expression
    is_prefix: bool


@dataclass(slots=True)
class Call(Expression):
    """A call of a function, or an array with its indices."""

    callee: Expression
    arguments: list[Expression]


@dataclass(slots=True)
class Member(Expression):
    owner: Expression
    name: str


@dataclass(slots=True)
class Conditional(Expression):
    condition: Expression
    if_true: Expression
    if_false: Expression


@dataclass(slots=True)
class Refusal(Expression):
    """What could not be understood. It is an error only if it is run."""

    message: str


@dataclass(slots=True)
class Statement:
    place: Place


@dataclass(slots=True)
class Evaluate(Statement):
    expression: Expression


@dataclass(slots=True)
class Block(Statement):
    statements: list[Statement]
    is_scope: bool = True


@dataclass(slots=True)
class If(Statement):
    condition: Expression
    then: Statement
    otherwise: Statement


@dataclass(slots=True)
class Loop(Statement):
    """A `for` after its first clause, a `while` or a `do`."""

    condition: Expression
    update: Expression | None
    body: Statement
    tests_first: bool = True


@dataclass(slots=True)
class Switch(Statement):
    value: Expression
    labels: list[tuple[Expression | None, int]]
    """Each case, or None for the default, and the position of its first statement."""
    statements: list[Statement]


@dataclass(slots=True)
class Leave(Statement):
    """`break`, `continue` or `return`."""

    word: str
    value: Expression | None = None


@dataclass(slots=True)
class Local(Statement):
    """The declaration of a C++ variable, or of a function's parameter."""

    type: str
    name: str
    arguments: list[Expression]
    value: Expression | None = None
    is_reference: bool = False
    """Whether it is another name for its value, through which that can be changed."""


@dataclass(slots=True)
class Declaration(Statement):
    """A line of DATA_SECTION or PARAMETER_SECTION, such as `init_vector catch(1,n)`."""

    keyword: str
    name: str
    arguments: list[Expression]


@dataclass(slots=True)
class Function:
    name: str
    returns: str
    parameters: list[Local]
    body: Block
    changes: set[str] | None = None
    """The variables that it may change, once `effects.py` has looked."""


@dataclass(slots=True)
class Template:
    file: str
    sections: dict[str, Block]
    """By name without _SECTION, such as "DATA". Those that the template lacks are left out."""
    declarations: dict[str, list[Declaration]]
    """Those of "DATA" and of "PARAMETER", which also stand among their section's statements."""
    initial_values: dict[str, tuple[Place, Expression]]
    functions: dict[str, list[Function]]
