# A soliton of height a tunnels through a rarefaction, which spreads from x = 0 to x = 6 t. Its
# height plus twice the level under it stays the same, so it comes out on u = 1 with height a - 2.
# With a < 2 it stays trapped.
results: results/tunnelling
studies: [snapshots]
problem:
  equation: u_t + 6*u*u_x + u_xxx = 0
  parameters: {a: 4.5}
  u0: (1 + tanh(x/2))/2 + a*sech(sqrt(a/2)*(x + 20))^2
  domain: [-30, 80]
  boundary: open
reference: {accuracy: 1e-4}
snapshots: {times: [0, 4, 8], marks: [0, 6*t]}
