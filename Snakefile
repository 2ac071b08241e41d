include: "workflow/main.smk"


rule all:
    """The studies that the config lists, and the results page."""
    input:
        listed_studies,
