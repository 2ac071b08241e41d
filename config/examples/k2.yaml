# The paper's studies with k = 2.
results: results/k2
problem: {k: 2}
# The solution is smoother than for k = 5, so the error reaches round-off at a smaller n.
spatial: {n: [6, 8, 12, 16, 20, 24]}
