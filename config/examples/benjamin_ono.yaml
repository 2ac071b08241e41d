# The Benjamin-Ono equation at small dispersion, through the paper's studies. H is the Hilbert
# transform. Without dispersion this wave breaks at t = 1/2.
results: results/benjamin_ono
studies: [snapshots, temporal, spatial, step_size, conservation, long_time]
problem:
  equation: u_t + 2*u*u_x - eps*H(u_xx) = 0
  u0: -sin(x)
reference: {accuracy: 1e-10}
snapshots: {eps: [1/10, 1/20], times: [0.3, 0.6, 0.9]}
temporal: {eps: [1/10, 1/40], tau: [0.01, 0.005, 0.0025, 0.00125], n: 128, t_end: 0.2, norms: [0, 2]}
spatial: {eps: [1/10, 1/40], tau: 5e-5, n: [12, 18, 24, 32, 42], t_end: 0.2, norms: [0, 2]}
step_size: {tau: [1/16, 1/32, 1/64], vs_n: {n: [32, 64, 128], eps: 1/100}, vs_eps: {n: 128, eps: [1/10, 1/40, 1/160]}}
conservation: {eps: [1/10, 1/20], tau: 0.002, n: 512, t_end: 0.6}
long_time: {eps: [1/10, 1/20], tau: 0.002, n: 512, times: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6], norms: [0]}
