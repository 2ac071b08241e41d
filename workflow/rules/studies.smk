# From runs to a dataset to figures and tables, for each study, and from those to the page.
#
# The input `key` is a small file in .snakemake/gkdv/. It is newer than a rule's outputs just when
# they are out of date: when their receipt in results/receipts/ names other settings, runs or code,
# or when one of them was edited. `params.make` starts the module `gkdv.pipeline.jobs.step`.

for study in session.studies.names:

    rule:
        name:
            f"reduce_{study}"
        input:
            runs=later(session.studies.run_files, study),
            key=later(session.studies.key_file, f"reduce_{study}"),
        output:
            dataset=session.results / f"studies/{study}.nc",
            csv=session.results / f"studies/{study}.csv",
        log:
            session.results / f"logs/reduce_{study}.log",
        localrule: True
        threads: session.studies.reducing_cores(study)
        params:
            make=session.studies.command,
        shell:
            "{params.make} {log:q}"

    rule:
        name:
            f"draw_{study}"
        input:
            dataset=session.results / f"studies/{study}.nc",
            key=later(session.studies.key_file, f"draw_{study}"),
        output:
            png=in_report(study, "figures/{name}.png", session.studies.figures(study)),
            pdf=in_results("figures/{name}.pdf", session.studies.figures(study)),
            csv=in_report(study, "tables/{name}.csv", session.studies.tables(study)),
            markdown=in_results("tables/{name}.md", session.studies.tables(study)),
            latex=in_results("tables/{name}.tex", session.studies.tables(study)),
            section=session.results / f"sections/{study}.json",
        log:
            session.results / f"logs/draw_{study}.log",
        localrule: True
        params:
            make=session.studies.command,
            caption=later(session.studies.caption, study),
        shell:
            "{params.make} {log:q}"


rule write_page:
    """The studies that were asked for, and those that this config has made before."""
    input:
        shown=session.studies.shown_files,
        key=later(session.studies.key_file, "write_page"),
    output:
        page=session.results / "index.html",
        checks=session.results / "checks.json",
    log:
        session.results / "logs/write_page.log",
    localrule: True
    params:
        make=session.studies.command,
    shell:
        "{params.make} {log:q}"
