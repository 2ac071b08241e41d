# The solitary wave of the Kawahara equation, on eight grids and by eight schemes.
results: results/kawahara
studies: [spatial, work_precision]
problem:
  equation: u_t + u*u_x + u_xxx - u_xxxxx = 0
  u0: 105/169*sech(x/(2*sqrt(13)))^4
  exact: 105/169*sech((x - 36*t/169)/(2*sqrt(13)))^4
  domain: [-70, 80]
spatial: {schemes: [etdrk4], tau: 0.01, n: [16, 24, 32, 48, 64, 96, 128, 160], t_end: 50, norms: [0, 2]}
work_precision: {times: [50], steps: [128, 256, 512, 1024, 2048], n: 192}
