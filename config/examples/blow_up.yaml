# For which power k and amplitude A does a hump blow up? None does for k < 5. At k = 5
# the peak narrows slowly, so expect those points to be marked as doubtful or failed.
results: results/blow_up
studies: [sweep]
problem:
  parameters: {eps: 0.1}
  u0: A*exp(-4*x^2)
  domain: [-pi, pi]
  boundary: periodic
sweep:
  over:
    k: [4, 5, 6, 7, 8]
    A: {from: 0.8, to: 1.8, count: 6}
  times: [1]
  accuracy: 1e-3
  measures: [blow_up_time, max_u]
