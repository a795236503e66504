"""What people write from habit in other languages, and the form that works here."""


def _hints(*entries: tuple[str, str]) -> dict[str, str]:
    return {guess: hint for guesses, hint in entries for guess in guesses.split()}


IF = "Write if(CONDITION, THEN, OTHERWISE), as in if(t < 30, 1, 0.5)."
COVARIATE = 'Read values over time from a table: under [parameters], NAME = { file = "data.csv", column = "…" }.'
GONE = "For those who are gone, add a compartment D that `people` leaves out, and write: move 0.8 of A to D."
_DELAY = "A rate sees only the present. For a delay, add a compartment that is left after gamma(MEAN, SD)."
OF_TIME = f"A compartment or a parameter is written without (t). {_DELAY}"
_REST = 'For everybody else, write "rest" alone and in small letters, under [start].'
_FIXED = (
    "Times are random here. For one that is nearly fixed, give a small standard deviation, "
    "as in gamma(5, 0.5); it takes (mean / sd)² hidden stages."
)

FUNCTION_HINTS = _hints(
    ("step heaviside h theta indicator", "For a step at time 30, write if(t < 30, 0, 1), or use a schedule."),
    ("ifelse if_else iif where piecewise switch case cond when", IF),
    ("pulse between rect", "For a stretch of time, write if(10 <= t < 20, 1, 0)."),
    ("fmod rem remainder modulo", "Write mod(t, 365)."),
    ("ln", "The natural logarithm is log(x)."),
    ("log10 log2", "Write log(x) / log(10), or log(x) / log(2)."),
    ("pow power", "Write x ^ y."),
    ("ceil ceiling round int trunc", "floor(x) rounds down; floor(x + 0.5) rounds to the nearest."),
    ("tan", "Write sin(x) / cos(x)."),
    ("tanh", "Write 1 - 2 / (1 + exp(2 * x))."),
    ("logistic sigmoid expit plogis", "Write 1 / (1 + exp(-x))."),
    ("interp interpolate approx approxfun lookup spline", COVARIATE),
    ("total", "sum(I) adds up I over all groups."),
    ("delay lag", _DELAY),
    ("clamp clip", "Write min(max(x, LOW), HIGH)."),
    ("sign sgn", IF),
    ("mean average", "The share of all groups together is sum(I) / sum(N)."),
    ("rand random uniform normal poisson binomial", "The runs bring the chance: give the mean rate."),
)
# For what stands where an operator should.
OPERATOR_HINTS = _hints(
    ("**", "Write ^ for a power."),
    (",", "A decimal mark is a point."),
    ("%", "For a remainder, write mod(t, 365). Write 5% as 0.05."),
    ("mod", "For a remainder, write mod(t, 365)."),
    ("? if else then", IF),
    ("=", "Compare with ==, <=, >=, < or >."),
    ("& && AND", "Write 'and'."),
    ("| || OR", "Write 'or'."),
    (";", "Put commas between a function's arguments."),
    (".", 'Remove the point: a function has no prefix, as in exp(x). A table is named as in { file = "data.csv" }.'),
    ("in", "For a stretch of time, write 10 <= t < 20."),
    ("when", 'To act on a count, add an event such as "when I >= 200: set open to 0".'),
    ("rest", _REST),
    ("for until", "To end a measure, add another event, with 'when' or 'at'."),
)
# For what stands where a number or a name should.
OPERAND_HINTS = _hints(
    ("/", "To divide and round down, write floor(t / 7)."),
    ("!", "Write 'not'."),
    (">", "Compare with ==, !=, <=, >=, < or >."),
)
# For what stands in an event where its time or condition should have ended.
OCCASION_HINTS = _hints(
    ("to", "For a last time, write 'every PERIOD from TIME until TIME:'."),
    ("day days week weeks year years", "Times are in the file's time_unit, and are written without it."),
    ("%", "Write 5% of the people as 0.05 * N."),
    ("for", OPERATOR_HINTS["for"]),
    ("& && AND", "Write 'and'."),
    ("| || OR", "Write 'or'."),
)
ACTION_HINTS = _hints(
    ("remove kill cull delete subtract", GONE),
    ("vaccinate transfer", "Write: move 0.4 of S to R."),
    ("multiply scale reduce increase", "Give the rate a parameter as a factor, and write: set FACTOR to 0.5."),
    ("after wait", "An event acts at once. For a delay, let a 'when' watch a later compartment."),
)
KEY_HINTS = _hints(("period every cycle periodic", "To start again after some time, write repeat = 365."))
LAW_HINTS = _hints(
    ("fixed constant const delay deterministic exactly dirac", _FIXED),
    ("erlang", "For k stages, write gamma(MEAN, MEAN / sqrt(k))."),
    ("lognormal lnorm weibull normal uniform", "Use gamma(MEAN, SD) with that law's mean and standard deviation."),
    ("exponential expo", "Write exp(MEAN)."),
)
NO_LAW = f"Write exp(MEAN) for a steady chance of leaving. {_FIXED}"
NAME_HINTS = _hints(
    ("rest remainder others everyone", _REST),
    ("e", "For a power of e, write exp(x)."),
    ("time day days", "Time is t."),
    ("inf infinity", "Write a large number, such as 1e9."),
)
