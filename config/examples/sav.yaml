# A scalar auxiliary variable scheme with two values of its constant, on two KdV solitons that
# collide. It keeps its modified Hamiltonian to round-off, while the true one drifts by O(tau^2).
results: results/sav
studies: [temporal, conservation]
problem:
  equation: u_t + u*u_x + u_xxx = 0
  u0: 12*sech(x + 8)^2 + 3*sech(x/2)^2
  domain: [-30, 30]
reference: {accuracy: 1e-9}
temporal:
  schemes: ["sav.py:Sav(C=1)", "sav.py:Sav(C=1000)"]
  tau: [1/200, 1/400, 1/800, 1/1600]
  n: 384
  t_end: 1
  norms: [L2, max]
  same_axes: schemes
conservation:
  schemes: ["sav.py:Sav(C=1)", "sav.py:Sav(C=1000)"]
  tau: 1/400
  n: 384
  t_end: 5
  same_axes: schemes
