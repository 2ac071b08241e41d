"""Reads what a workflow has made."""

import csv
import json
from html.parser import HTMLParser

import xarray as xr

from gkdv.pipeline.outputs.paths import dataset_file


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.source, self.elements, self.text = source, [], ""
        self.feed(source)

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


class Results:
    def __init__(self, folder, project=None):
        self.folder, self.project = folder, project

    def data(self, study):
        return xr.load_dataset(self.folder / dataset_file(study))

    def rows(self, file):
        with (self.folder / file).open(encoding="utf-8") as lines:
            return list(csv.DictReader(lines))

    @property
    def checks(self):
        listed = json.loads((self.folder / "checks.json").read_bytes())
        return {check["name"]: check for check in listed}

    @property
    def page(self):
        return Page((self.folder / "index.html").read_text("utf-8"))
