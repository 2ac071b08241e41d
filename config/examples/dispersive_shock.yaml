# A hump breaks at t = 3 sqrt(3) / 4 = 1.3 and sheds a dispersive shock.
results: results/dispersive_shock
studies: [snapshots, conservation, long_time]
problem: {k: 2, u0: sech(x)^2, domain: [-15, 15]}
reference: {accuracy: 1e-9}
snapshots: {eps: [1/20, 1/40], times: [1, 2, 3]}
conservation: {schemes: [cn, etdrk4], eps: [1/20, 1/40], tau: 0.002, n: 2048, t_end: 3}
long_time:
  schemes: [cn, etdrk4]
  eps: [1/20, 1/40]
  tau: 0.002
  n: 2048
  times: [0.5, 1, 1.5, 2, 2.5, 3]
