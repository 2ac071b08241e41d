# For the Snakemake workflow catalogue. config/README.md describes the config.
usage:
  mandatory-flags:
    desc: gkdv must be installed in the environment of Snakemake. No flag is needed.
    flags: ""
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
