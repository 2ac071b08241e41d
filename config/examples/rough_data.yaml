# Schemes on random H^s data, where their orders fall below what smooth data give. The resonance
# scheme is a class of the user's kind, in the file beside this one.
results: results/rough_data
studies: [temporal]
problem:
  equation: u_t + u*u_x + u_xxx = 0
  u0: random_field(xi^(-s - 1/2), 1, 32)
reference: {accuracy: 1e-10}
temporal:
  over: {s: [1, 2, 3]}
  schemes: [etdrk4, lawson-rk4, "resonance.py:Resonance"]
  same_axes: schemes
  tau: [1/250, 1/500, 1/1000, 1/2000, 1/4000]
  n: 192
  t_end: 0.1
  norms: [0]
