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
            task=runs.task_text,
        shell:
            "{PYTHON} -m gkdv.runs.job {params.task:q} {wiring.setup_file:q} {output:q} {log:q}"
