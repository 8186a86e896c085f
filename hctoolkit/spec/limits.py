"""The bounds on a spec. They lie far above real use, and keep any refusal quick and small."""

FILE_BYTES = 1_000_000
FILES = 32  # a spec and all that it extends
NESTING = 32
VALUES = 50_000  # keys, values and containers, with aliases and repeats written out
TEXT_CHARACTERS = 4_000_000  # likewise
REPEATS = 5_000  # copies of one block

EXPRESSION_CHARACTERS = 10_000
EXPRESSION_DEPTH = 50  # brackets, calls and signs inside each other
EVALUATION_DEPTH = 200  # the same, counted through functions and parameters
OPERATIONS = 20_000  # of one expression, with its functions written out
LOADING_OPERATIONS = 200_000  # of all the repeats and names of a spec
LIST_LENGTH = 100_000

SWEEP_POINTS = 10_000
TRIALS = 1_000_000

PROBLEMS_SHOWN = 50
