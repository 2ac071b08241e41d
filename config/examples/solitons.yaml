# Solitons out of A sech(x)^2. With s = (sqrt(1 + 4A) - 1)/2 their heights are 2 s^2, 2 (s - 1)^2,
# and so on, so one more appears past A = 2, 6 and 12. A new one is low, and needs a small prominence
# to count as a peak. The radiation would then count too, but it has left the domain to the left.
results: results/solitons
studies: [sweep]
problem:
  equation: u_t + 6*u*u_x + u_xxx = 0
  u0: A*sech(x)^2
  domain: [-5, 60]
  boundary: open
sweep:
  over:
    A: {from: 2, to: 18, count: 9}
  times: [1]
  accuracy: 1e-4
  prominence: 0.005
  measures: [peaks, "solitons.py:predicted_count", max_u, "solitons.py:predicted_height"]
