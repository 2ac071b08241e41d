# The paper's studies with k = 3.
results: results/k3
problem: {k: 3}
# The solution is smoother than for k = 5, so the error reaches round-off at a smaller n.
spatial: {n: [8, 16, 24, 32, 48, 64]}
