# A solitary wave of fractional KdV, which has no formula, made 20% too tall. It is stable: it sheds
# radiation, and settles to a taller and faster wave of the same family.
results: results/fractional
studies: [snapshots]
problem:
  equation: u_t + u*u_x - |D|^1.5 u_x = 0
  u0: 1.2*solitary_wave(1, x)
  domain: [-40, 30]
  boundary: open
reference: {accuracy: 1e-4}
snapshots: {times: [0, 5, 15]}
