# The paper's snapshots and long-time errors, with references that are resolved after breaking.
# For a larger eps, the paper's own reference is resolved, and more accurate than this one.
results: results/resolved
studies: [snapshots, long_time]
reference: {accuracy: 1e-7}
snapshots: {eps: [1/40, 1/80, 1/160]}
long_time: {eps: [1/40, 1/80, 1/160]}
