# A flat-topped soliton of the Gardner equation. Errors are measured against its formula.
results: results/gardner
studies: [snapshots, temporal, conservation]
problem:
  equation: u_t + 6*u*(1 - u)*u_x + u_xxx = 0
  parameters: {c: 0.9999}
  u0: c/(1 + sqrt(1 - c)*cosh(sqrt(c)*x))
  exact: c/(1 + sqrt(1 - c)*cosh(sqrt(c)*(x - c*t)))
  domain: [-45, 55]
reference: {accuracy: 1e-8}
snapshots: {times: [0, 5, 10]}
temporal: {schemes: [cn, etdrk4], tau: [1/100, 1/200, 1/400, 1/800], n: 768, t_end: 5, norms: [0]}
conservation: {schemes: [cn, etdrk4], tau: 0.01, n: 512, t_end: 10}
