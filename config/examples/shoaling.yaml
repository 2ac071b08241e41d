# An internal solitary wave shoals through a turning point, where the nonlinear coefficient a changes
# its sign. The trough cannot last beyond it, and crests grow on the pedestal that it leaves.
# The wave evolves along x, its distance over the slope, and s is the time in its own frame.
results: results/shoaling
studies: [snapshots]
problem:
  equation: u_x + a(x)*u*u_s + u_sss = 0
  variables: [s, x]
  parameters:
    a: 6*tanh((x - 8)/4)
  u0: -sech(0.694*s)^2
  domain: [-120, 60]
reference: {accuracy: 1e-4}
snapshots: {times: [0, 8, 14]}
