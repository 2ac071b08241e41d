# One hump in water of depth 1, under KdV (eps = 0) and under Whitham's equation (eps = 1).
# K is the exact phase speed of linear water waves, and KdV keeps its first two Taylor terms.
results: results/whitham
studies: [snapshots]
problem:
  equation: u_t + 1.5*u*u_x + eps*K(u_x) + (1 - eps)*(u_x + u_xxx/6) = 0
  operators:
    K: sqrt(tanh(xi)/xi)
  u0: 0.2*exp(-x^2/4)
  domain: [-40, 60]
  boundary: open
reference: {accuracy: 1e-6}
snapshots: {eps: [0, 1], labels: {KdV: 0, Whitham: 1}, times: [10, 30]}
