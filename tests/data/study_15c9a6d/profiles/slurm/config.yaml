# snakemake --profile profiles/slurm        docs/clusters.md says what to adapt.
executor: slurm
jobs: 50
# The runs of a group go one after another. With more cores, too little time is requested.
cores: 1
local-cores: 2
group-components:
  short: 18
# Memory and time double with each attempt, and a long run resumes from its checkpoint.
retries: 2
latency-wait: 30
# A cancelled job may have left its files.
rerun-incomplete: true
# Unlike sacct, this works without an accounting database.
slurm-status-command: squeue
# default-resources:
#   slurm_partition: compute
#   slurm_account: my_project
