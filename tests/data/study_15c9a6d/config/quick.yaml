# A first look: snakemake --cores 8 --configfile config/quick.yaml
results: results/quick
reference: {tau: 1e-4, n: 256}
snapshots: {eps: [1/10, 1/20], times: [0.2, 0.4, 0.6]}
temporal: {eps: [1/40, 1/80], tau: [1/200, 1/400, 1/800], n: 192}
spatial: {schemes: [cn], eps: [1/40], tau: 1e-4, n: [16, 32, 64]}
step_size:
  tau: [1/8, 1/16]
  vs_n: {n: [16, 32]}
  vs_eps: {eps: [1/16]}
conservation: {eps: [1/10], n: 128}
long_time: {eps: [1/10], n: 64, times: [0.2, 0.4, 0.6]}

dispersionless: {eps: [1/40, 1/80, 1/160], n: 1024, steps: 1000}
stability: {eps: [1/160], n: [128, 384, 512, 768]}
work_precision: {steps: [1024, 2048], n: 1024, reference: {steps: 8192}}
