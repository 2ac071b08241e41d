# The dispersive shock of Grava and Klein. It breaks at t = sqrt(3) / 8 = 0.2165.
results: results/grava_klein
studies: [snapshots, dispersionless]
problem:
  equation: u_t + 6*u*u_x + eps^2*u_xxx = 0
  u0: -sech(x)^2
  domain: [-15, 15]
reference: {accuracy: 1e-5}
snapshots: {eps: [1/100], times: [0.1, 0.2165, 0.3, 0.4]}
dispersionless: {accuracy: 1e-8, eps: [1/50, 1/100, 1/200, 1/400, 1/800]}
