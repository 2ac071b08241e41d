# The paper's snapshots and long-time errors, with references that are resolved after breaking.
results: results/resolved
studies: [snapshots, long_time]
reference: {accuracy: 1e-7}
snapshots: {eps: [1/10, 1/20, 1/40, 1/80, 1/160]}
