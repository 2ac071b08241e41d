STEP = "{params.job} {params.step:q} {log:q} {params.studies}"
step_job = later(str, f"{PYTHON} -m gkdv.pipeline.jobs.step {session.config_file}")

for study, (reduced, drawn) in wiring.steps.items():

    rule:
        name:
            reduced.name
        input:
            later(wiring.run_files, [study]),
        output:
            wiring.files(reduced),
        log:
            wiring.log_file(reduced),
        localrule: True
        params:
            job=step_job,
            step=later(str, reduced.text),
            studies=study,
        shell:
            STEP

    rule:
        name:
            drawn.name
        input:
            wiring.files(reduced)[0],
        output:
            [
                (
                    report(file, "../report/study.rst", wiring.plan.studies[study].title)
                    if file.endswith((".png", ".csv"))
                    else file
                )
                for file in wiring.files(drawn)
            ],
        log:
            wiring.log_file(drawn),
        localrule: True
        params:
            job=step_job,
            step=later(str, drawn.text),
            studies=study,
            caption=later(wiring.caption, study),
        shell:
            STEP


rule write_page:
    input:
        lambda wildcards: wiring.products(wiring.on_page),
    output:
        wiring.files(wiring.blank_page),
    log:
        wiring.log_file(wiring.blank_page),
    localrule: True
    params:
        job=step_job,
        step=lambda wildcards: wiring.page.text,
        studies=lambda wildcards: wiring.on_page,
    shell:
        STEP
