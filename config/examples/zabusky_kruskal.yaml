# The experiment of Zabusky and Kruskal: a cosine steepens, then splits into eight solitons.
results: results/zabusky_kruskal
studies: [snapshots, temporal, conservation]
problem: {k: 2, u0: cos(pi*x), domain: [0, 2]}
reference: {accuracy: 1e-12}
snapshots: {eps: [0.022], times: [0, 1/pi, 3.6/pi]}
temporal: {schemes: [cn, lawson-rk2, etdrk4], eps: [0.022], n: 256, t_end: 0.2, norms: [0, 2]}
conservation: {schemes: [cn, etdrk4], eps: [0.022], tau: 0.001, n: 256, t_end: 3.6/pi}
