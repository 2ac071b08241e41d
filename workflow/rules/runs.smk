# A run has no input files. Its name holds a hash of all that it depends on.
for runs in wiring.run_rules:

    rule:
        name:
            runs.name
        output:
            runs.output,
        log:
            runs.log,
        wildcard_constraints:
            label="[^/]+",
            digest=runs.digests,
        priority: runs.priority
        group:
            runs.group
        resources:
            mem_mb=runs.megabytes,
            runtime=runs.minutes,
        params:
            python=later(str, PYTHON),
            task=runs.task_text,
            setup=session.setup_file,
        shell:
            "{params.python} -m gkdv.runs.job {params.task:q} {params.setup:q} {output:q} {log:q}"
