"""A small model file, for the tests that edit one."""

MODEL = """format = 1
population = 1000
horizon = 30
compartments = ["S", "I", "R"]
infected = ["I"]
transitions = [
  "S -> I each beta * I / N",
  "I -> R each gamma",
]
parameters = { beta = 0.5, gamma = 0.25 }
start = { I = 10, S = "rest" }
"""
