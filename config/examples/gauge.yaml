# A gauge's record is taken down a tank of depth h, in metres and seconds. It evolves along x, and
# t is the time by a clock that is set back by x/c, the delay of a long wave.
# The record is synthetic: gauge.csv gives its formula. `cutoff` filters its noise.
# gauge.py draws the result beside the solitons that inverse scattering predicts.
results: results/gauge
studies: [snapshots]
problem:
  equation: u_x - 3/(2*h*c)*u*u_t - h^2/(6*c^3)*u_ttt = 0
  variables: [t, x]
  parameters: {h: 0.05, c: sqrt(9.81*h)}
  u0: gauge.csv:t,eta
  domain: [0, 20]
  boundary: open
  cutoff: 7.2
reference: {accuracy: 1e-3}
snapshots: {times: [0, 80]}
