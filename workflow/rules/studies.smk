STEP = (
    "{PYTHON} -m gkdv.pipeline.job {wiring.config_file:q} {params.step:q} {log:q} {params.studies}"
)

for study, (reduced, drawn) in wiring.steps.items():

    rule:
        name:
            reduced.name
        input:
            later(wiring.run_files, [study]),
            wiring.signal(reduced),
        output:
            wiring.files(reduced),
        log:
            wiring.log_file(reduced),
        localrule: True
        params:
            step=later(str, reduced.text),
            studies=study,
        shell:
            STEP

    rule:
        name:
            drawn.name
        input:
            wiring.files(reduced)[0],
            wiring.signal(drawn),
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
            step=later(str, drawn.text),
            studies=study,
            caption=later(wiring.caption, study),
        shell:
            STEP


rule write_page:
    input:
        lambda wildcards: wiring.products(wiring.on_page),
        lambda wildcards: wiring.signal(wiring.page),
    output:
        wiring.files(wiring.blank_page),
    log:
        wiring.log_file(wiring.blank_page),
    localrule: True
    params:
        step=lambda wildcards: wiring.page.text,
        studies=lambda wildcards: wiring.on_page,
    shell:
        STEP
