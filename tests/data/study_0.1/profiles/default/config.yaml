# Snakemake loads this by itself. Its keys win over those of --profile.
# The default scheduler starts a solver after every job, which takes longer than most runs.
scheduler: greedy
# A failed reference stops only the studies that need it.
keep-going: true
# Files are renamed into place, so one that exists is whole.
ignore-incomplete: true
# File names and receipts already cover parameters and code.
rerun-triggers: mtime
