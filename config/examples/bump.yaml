# Transcritical flow over a bump, by the forced KdV equation. The flow starts from rest, and d is
# its speed less that of long waves. Solitons leave upstream, and a train of waves downstream.
results: results/bump
studies: [snapshots]
problem:
  equation: u_t + d*u_x - 6*u*u_x - u_xxx = f_x
  parameters:
    d: 0.2
    f: 0.3*exp(-x^2/4)
  u0: 0
  domain: [-50, 200]
  boundary: open
reference: {accuracy: 1e-5}
snapshots: {times: [8, 24]}
