# This is the input of `rule all`, which only the root Snakefile can make the default target.
# The Snakefile of each study folder uses this name, so it must stay.
listed_studies = later(session.studies.target_files, "all")

# Each study is a target, and so is `extended`: `snakemake temporal --cores 8`.
for target in [*session.studies.plan.studies, "extended"]:

    rule:
        name:
            target
        input:
            later(session.studies.target_files, target),
        localrule: True
