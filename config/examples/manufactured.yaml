# A manufactured solution of the Benjamin-Ono equation with a varying current. gkdv adds the forcing
# that makes the formula exact, and measures each scheme's order against it.
results: results/manufactured
studies: [temporal]
problem:
  equation: u_t + 2*u*u_x + c(x)*u_x - H(u_xx) = 0
  parameters: {c: sin(x)/2}
  manufactured: exp(sin(x - 2*t))*cos(t)/2
temporal:
  schemes: [cn, lawson-rk2, etdrk4, gauss4, etdrk5]
  tau: [1/40, 1/80, 1/160, 1/320]
  n: 48
  t_end: 1
  norms: [0]
  same_axes: schemes
