# A finite-difference scheme on a manufactured solution of KdV. The step is a quarter of the grid's
# spacing h, so that both are refined together, and the error falls as h^2.
results: results/finite_difference
studies: [spatial]
problem:
  equation: u_t + u*u_x + u_xxx = 0
  manufactured: exp(sin(x - t))*cos(t)/2
spatial:
  schemes: ["finite_difference.py:CentredDifferences"]
  n: [32, 64, 128, 256, 512]
  tau: h/4
  t_end: 1
  norms: [L2, max]
