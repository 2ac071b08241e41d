# A tall solitary wave of the BBM equation overtakes a small one, and leaves a faint tail.
results: results/bbm
studies: [snapshots, conservation, long_time]
problem:
  equation: u_t + u_x + u*u_x - u_xxt = 0
  parameters: {a: 3, b: 1.5}  # their speeds
  u0: 3*(a - 1)*sech(sqrt(1 - 1/a)*(x + 30)/2)^2 + 3*(b - 1)*sech(sqrt(1 - 1/b)*x/2)^2
  domain: [-70, 130]
reference: {accuracy: 1e-10}
snapshots: {times: [0, 18, 40]}
conservation: {schemes: [cn, etdrk4], tau: 0.02, n: 1024, t_end: 40}
long_time: {schemes: [cn, etdrk4], tau: 0.02, n: 1024, times: [5, 10, 15, 20, 25, 30, 35, 40], norms: [1]}
