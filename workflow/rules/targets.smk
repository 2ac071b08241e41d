# The input of `rule all`, which only the root Snakefile can make the default target.
# The Snakefile of each study folder uses this name, so it must stay.
listed_studies = later(wiring.target, "all")

for target in [*wiring.plan.studies, "extended"]:

    rule:
        name:
            target
        input:
            later(wiring.target, target),
        localrule: True
