# snakemake --profile profiles/cluster-generic        docs/clusters.md says what to adapt.
executor: cluster-generic
# This line and the next suit PBS Pro. The command must print the job's id.
cluster-generic-submit-cmd: >-
  qsub -V -j oe -o .snakemake/ -l select=1:ncpus=1:mem={resources.mem_mb}mb
  -l walltime=$(({resources.runtime} * 60))
cluster-generic-cancel-cmd: qdel
jobs: 50
cores: 1
local-cores: 2
group-components:
  short: 18
retries: 2
latency-wait: 30
