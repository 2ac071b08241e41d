# An ensemble of random waves in shallow water, with a narrow spectrum about xi = 1. The higher the
# sea, the more its crests outgrow its troughs.
results: results/random_waves
studies: [sweep]
problem:
  equation: u_t + 6*u*u_x + u_xxx = 0
  u0: A*random_field(exp(-(xi - 1)^2/0.1), seed, 64)
  domain: [0, 100]
sweep:
  over:
    A: [0.1, 0.2, 0.3, 0.4]
    seed: {from: 1, to: 8, count: 8}
  average_over: seed
  times: [0, 2]
  accuracy: 1e-4
  measures: [max_u, min_u]
