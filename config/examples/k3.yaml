# The paper's studies with k = 3.
results: results/k3
problem: {k: 3}
