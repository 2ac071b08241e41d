# snakemake --profile profiles/cluster-generic        docs/clusters.md says what to adapt.
executor: cluster-generic
# The three commands are written for PBS Pro. The first must print the job's id.
cluster-generic-submit-cmd: >-
  qsub -V -j oe -o .snakemake/ -l select=1:ncpus=1:mem={resources.mem_mb}mb
  -l walltime=$(({resources.runtime} * 60))
# A job has ended only if qstat says so: 35 is "finished" and 153 is "unknown". After a success
# Snakemake looks for the job's files. Any other fault may pass, unless qstat cannot be started.
cluster-generic-status-cmd: >-
  sh -c 'said=$(qstat "$0" 2>&1); case "$?:$said" in
  0:*) echo running;;
  35:*|*"has finished"*) qstat -x -f "$0" 2> /dev/null |
  grep -q "Exit_status = [^0]" && echo failed || echo success;;
  153:*|*"Unknown Job"*) echo success;;
  126:*|127:*) echo "$said" >&2; exit 1;;
  *) echo "$said" >&2; echo running;;
  esac'
cluster-generic-cancel-cmd: qdel
# Snakemake gives each call of that command two seconds.
cluster-generic-cancel-nargs: 1
jobs: 50
cores: 1
local-cores: 2
group-components:
  short: 18
retries: 2
latency-wait: 30
# Otherwise a rerun after a kill takes up the ids of jobs that are gone.
rerun-incomplete: true
# Minutes, for a rule of your own that names none.
default-resources:
  runtime: 60
