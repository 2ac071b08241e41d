# The paper's studies with k = 2.
results: results/k2
problem: {k: 2}
