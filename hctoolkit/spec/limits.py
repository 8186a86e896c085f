"""The bounds on a spec. They lie far above real use, and keep any refusal quick and small."""

FILE_BYTES = 1_000_000
FILES = 32  # a spec and all that it extends
NESTING = 32
VALUES = 50_000  # keys, values, operators and containers, with aliases and repeats written out
TEXT_CHARACTERS = 1_000_000  # likewise
REPEATS = 5_000  # copies of one block
PATTERN_MATCHES = 500_000  # names tried against patterns with *

EXPRESSION_CHARACTERS = 10_000
QUOTED_CHARACTERS = 100  # of a text inside an expression
EXPRESSION_DEPTH = 50  # brackets, calls and signs inside each other
EVALUATION_DEPTH = 200  # the same, counted through functions and parameters
OPERATIONS = 20_000  # of one expression, with its functions written out
LOADING_OPERATIONS = 60_000  # of all the parameters, sweeps, repeats and names of a spec
ITEMS_PER_OPERATION = 100  # work on a list counts by its length
LIST_LENGTH = 100_000

SWEPT_NAMES = 100
SWEEP_POINTS = 10_000
TRIALS = 1_000_000

PROBLEMS_SHOWN = 50
PROBLEMS = 200  # the search stops here
