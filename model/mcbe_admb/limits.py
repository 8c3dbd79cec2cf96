"""What a template may use up. Each limit lies well above what real assessments need."""

MAX_FILE_BYTES = 20_000_000
MAX_TEMPLATE_CHARACTERS = 3_000_000
"""The template with all that it includes."""
MAX_FILES = 100
MAX_EXPANDED_TOKENS = 500_000
"""All that macros add."""
MAX_NESTING = 20
"""Of included files, and of macros."""
MAX_CALL_DEPTH = 40
MAX_STATEMENTS = 2_000_000
"""How many are run in one section."""
MAX_ELEMENTS = 20_000_000
"""How many elements of arrays are made or worked on in one section."""
MAX_ARRAY = 5_000_000
"""The elements of one array."""
MAX_OPERATIONS = 3_000_000
"""The size of the graph."""
MAX_GUARDS = 20_000
MAX_TEXT = 10_000
"""The characters of one string."""
MAX_PARAMETERS = 5000
MAX_PHASE = 100
