# yaml-language-server: $schema=schema.json
# The experiments of the paper. "Chosen" marks a value that its text does not give.
# Numbers may be typed as 1/512, 1e-5, 2^-7 or 2*pi. README.md in this folder explains each key.
results: results
studies: [snapshots, temporal, spatial, step_size, conservation, long_time]

problem:
  equation: u_t + eps^2*u_xxx + (u^k)_x/k = 0
  k: 5
  u0: 1.1*sin(x + pi)
  domain: [-pi, pi]

fixed_point: {tolerance: 1e-12, max_iterations: 100000}
reference: {scheme: cn, tau: 1e-5, n: 1024}  # or, for example, {accuracy: 1e-10}
checkpoint_seconds: 60

# Figure 1
snapshots:
  eps: [1/10, 1/20, 1/40]
  times: [0.2, 0.3, 0.4, 0.6, 0.9]  # chosen, apart from 0.3 and 0.4
  gamma0: 2

# Figure 2
temporal:
  schemes: [cn, lawson-rk2]
  eps: [1/10, 1/20, 1/40, 1/80, 1/160]  # chosen
  tau: [1/100, 1/200, 1/400, 1/800, 1/1600, 1/3200, 1/6400]  # chosen
  n: 512
  t_end: 0.2
  norms: [2, 3]
  gamma0: 3

# Figure 3
spatial:
  schemes: [cn, lawson-rk2]
  eps: [1/10, 1/20, 1/40, 1/80, 1/160]  # chosen
  tau: 1e-5
  n: [16, 32, 64, 96, 128, 192]  # chosen
  t_end: 0.2
  norms: [2, 3]  # chosen
  gamma0: 3

# Tables 1 and 2
step_size:
  tau: [1/4, 1/8, 1/16, 1/32, 1/64, 1/128]
  vs_n: {eps: 1/512, n: [16, 32, 64, 128, 256, 512]}
  vs_eps: {n: 512, eps: [1/16, 1/32, 1/64, 1/128, 1/256, 1/512]}
  t_end: 0.5
  gamma0: 3

# Figures 4 and 5
conservation:
  schemes: [cn, lawson-rk2]
  eps: [1/10, 1/20, 1/40, 1/80, 1/160]  # chosen
  tau: 0.01
  n: 256
  t_end: 0.9  # chosen
  gamma0: 2

# Figure 6
long_time:
  schemes: [cn, lawson-rk2]
  eps: [1/10, 1/20, 1/40, 1/80, 1/160]
  tau: 0.001
  n: 256
  times: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
  norms: [1, 2]
  gamma0: 2

# Beyond the paper: `snakemake extended`. t_c is the breaking time of your problem.
dispersionless:
  scheme: etdrk4
  eps: [1/40, 1/80, 1/160, 1/320, 1/640, 1/1280]
  times: ["min(0.2, t_c/2)", t_c]
  n: 8192
  steps: 10000
  gamma0: 2

stability:
  schemes: [cn, lawson-rk2]
  eps: [1/10, 1/20, 1/40, 1/80, 1/160, 1/320, 1/640]
  n: [64, 128, 256, 512, 1024, 2048, 4096]
  t_end: min(0.2, t_c/2)
  gamma0: 3

work_precision:
  schemes: [cn, lawson-rk2, strang, etdrk4, etdrk4-relaxed, gauss4, lawson-rk4, etdrk5]
  eps: [1/40]
  times: ["min(0.2, t_c/2)", 1.5*t_c]
  steps: [64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768]
  n: 2048
  norm: 0
  reference: {scheme: etdrk4, steps: 2^17}
  gamma0: 2
