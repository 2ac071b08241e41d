# snakemake --profile profiles/cluster-generic        docs/clusters.md says what to adapt.
executor: cluster-generic
# The three commands are written for PBS Pro. The first must print the job's id.
cluster-generic-submit-cmd: >-
  qsub -V -j oe -o .snakemake/ -l select=1:ncpus=1:mem={resources.mem_mb}mb
  -l walltime=$(({resources.runtime} * 60))
# Without this, Snakemake waits for ever for a job that the scheduler killed. A job that has left
# the queue may pass as a success, since Snakemake then looks for its files and retries if need be.
cluster-generic-status-cmd: >-
  sh -c 'qstat "$0" > /dev/null 2>&1 && echo running || echo success'
cluster-generic-cancel-cmd: qdel
jobs: 50
cores: 1
local-cores: 2
group-components:
  short: 18
retries: 2
latency-wait: 30
