# One job computes one run into one file, such as
#     results/runs/cn_k5_eps1over40_n512_tau1over100_t1over5_0123456789ab.nc
# The label is for the reader. The digest is a hash of all that the numbers depend on: the
# equation, u0, the scheme, its sizes and its code. So a run needs no input files, and a changed
# run is a new file. A run that several studies need is made by the rule of the first.
#
# `params.compute` starts the module `gkdv.runs.job` with the run's settings. Keep the text under
# `shell:` as it is, since Snakemake would otherwise compute every stored run again.


rule run_reference:
    """The fine runs that snapshots show, and that errors are measured against."""
    output:
        session.results / "runs/{label}_{digest}.nc",
    log:
        session.results / "logs/reference/{label}_{digest}.log",
    wildcard_constraints:
        label="[^/]+",
        digest=session.runs.digests("reference"),
    priority: session.runs.priority
    group:
        session.runs.group
    resources:
        mem_mb=session.runs.megabytes,
        runtime=session.runs.minutes,
    params:
        compute=session.runs.command,
    shell:
        "{params.compute} {output:q} {log:q}"


rule run_temporal:
    """Figure 2: one run for each scheme, eps and tau."""
    output:
        session.results / "runs/{label}_{digest}.nc",
    log:
        session.results / "logs/temporal/{label}_{digest}.log",
    wildcard_constraints:
        label="[^/]+",
        digest=session.runs.digests("temporal"),
    priority: session.runs.priority
    group:
        session.runs.group
    resources:
        mem_mb=session.runs.megabytes,
        runtime=session.runs.minutes,
    params:
        compute=session.runs.command,
    shell:
        "{params.compute} {output:q} {log:q}"


rule run_spatial:
    """Figure 3: one run for each scheme, eps and n."""
    output:
        session.results / "runs/{label}_{digest}.nc",
    log:
        session.results / "logs/spatial/{label}_{digest}.log",
    wildcard_constraints:
        label="[^/]+",
        digest=session.runs.digests("spatial"),
    priority: session.runs.priority
    group:
        session.runs.group
    resources:
        mem_mb=session.runs.megabytes,
        runtime=session.runs.minutes,
    params:
        compute=session.runs.command,
    shell:
        "{params.compute} {output:q} {log:q}"


rule run_step_size:
    """Tables 1 and 2: one run of Crank-Nicolson for each cell."""
    output:
        session.results / "runs/{label}_{digest}.nc",
    log:
        session.results / "logs/step_size/{label}_{digest}.log",
    wildcard_constraints:
        label="[^/]+",
        digest=session.runs.digests("step_size"),
    priority: session.runs.priority
    group:
        session.runs.group
    resources:
        mem_mb=session.runs.megabytes,
        runtime=session.runs.minutes,
    params:
        compute=session.runs.command,
    shell:
        "{params.compute} {output:q} {log:q}"


rule run_conservation:
    """Figures 4 and 5: one run for each scheme and eps, saved at every step."""
    output:
        session.results / "runs/{label}_{digest}.nc",
    log:
        session.results / "logs/conservation/{label}_{digest}.log",
    wildcard_constraints:
        label="[^/]+",
        digest=session.runs.digests("conservation"),
    priority: session.runs.priority
    group:
        session.runs.group
    resources:
        mem_mb=session.runs.megabytes,
        runtime=session.runs.minutes,
    params:
        compute=session.runs.command,
    shell:
        "{params.compute} {output:q} {log:q}"


rule run_long_time:
    """Figure 6: one run for each scheme and eps, through breaking."""
    output:
        session.results / "runs/{label}_{digest}.nc",
    log:
        session.results / "logs/long_time/{label}_{digest}.log",
    wildcard_constraints:
        label="[^/]+",
        digest=session.runs.digests("long_time"),
    priority: session.runs.priority
    group:
        session.runs.group
    resources:
        mem_mb=session.runs.megabytes,
        runtime=session.runs.minutes,
    params:
        compute=session.runs.command,
    shell:
        "{params.compute} {output:q} {log:q}"


# Every other study gets the same rule: run_sweep, run_dispersionless, run_work_precision,
# run_stability (whose files lie in searches/) and any that you add. So do the runs that estimate
# the error of a reference, as run_control. A sweep can have too many digests to list, so there an
# input function tells them apart. It returns no file for a run of this study.
for study, runs in session.runs.folders_except(
    "reference", "temporal", "spatial", "step_size", "conservation", "long_time"
):

    rule:
        name:
            f"run_{study}"
        input:
            session.runs.unless_ours(study),
        output:
            session.results / runs / "{label}_{digest}.nc",
        log:
            session.results / "logs" / study / "{label}_{digest}.log",
        wildcard_constraints:
            label="[^/]+",
            digest=session.runs.candidates(study),
        priority: session.runs.priority
        group:
            session.runs.group
        resources:
            mem_mb=session.runs.megabytes,
            runtime=session.runs.minutes,
        params:
            compute=session.runs.command,
        shell:
            "{params.compute} {output:q} {log:q}"
