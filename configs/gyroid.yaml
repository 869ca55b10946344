# The liquid-crystalline double gyroid of `make run`. The program finds its cell and its grid.
model: {chi_n: 18, eta_n: 9, f: 0.6, lambda: 100, beta: 2}
initial: {phase: dg}
