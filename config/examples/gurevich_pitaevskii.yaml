# Gurevich and Pitaevskii's step, on the whole line. For a step from A to 0, modulation theory puts
# the edges of the shock at x = -6 A t and x = 4 A t, and gives the leading soliton the height 2 A.
results: results/gurevich_pitaevskii
studies: [snapshots]
problem:
  equation: u_t + 6*u*u_x + u_xxx = 0
  u0: (1 - tanh(x))/2
  domain: [-110, 70]
  boundary: open
reference: {accuracy: 1e-4}
snapshots: {times: [14], marks: [-6*t, 4*t]}
