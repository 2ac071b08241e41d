# The paper's studies with k = 4.
results: results/k4
problem: {k: 4}
