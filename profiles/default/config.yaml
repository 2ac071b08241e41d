# Snakemake loads this by itself. Its keys win over those of --profile.
# The default scheduler starts a solver after every job, which takes longer than most runs.
scheduler: greedy
# A failed reference stops only the studies that need it.
keep-going: true
# After a kill, what a rule of your own left half-written is made again.
rerun-incomplete: true
