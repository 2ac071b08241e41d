"""These modules connect the plan to Snakemake. No other part of gkdv imports Snakemake."""
