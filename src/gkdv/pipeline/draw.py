"""Makes a study's figures and tables from its dataset alone."""

from pathlib import Path

import xarray as xr

from gkdv.pipeline.steps import dataset_file, figure_files, table_files
from gkdv.runs.atomic import write_text
from gkdv.studies import all_studies


def load_dataset(results: Path, name: str) -> xr.Dataset:
    return xr.load_dataset(results / dataset_file(name), engine="netcdf4")


def draw_study(results: Path, name: str) -> None:
    study, data = all_studies()[name], load_dataset(results, name)
    for figure_name, figure in zip(data.attrs["figures"].split(), study.figures(data), strict=True):
        from gkdv.drawing.style import save  # A study of tables alone spares matplotlib.

        save(figure, *(results / file for file in figure_files(figure_name)))
    for table_name, table in zip(study.table_names, study.tables(data), strict=True):
        texts = (table.as_csv(), table.as_markdown(), table.as_latex())
        for file, text in zip(table_files(table_name), texts, strict=True):
            write_text(results / file, text)
