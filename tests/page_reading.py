"""Read a report's page without a browser."""

import hashlib
import html.parser
import json
import re
from pathlib import Path


class Page(html.parser.HTMLParser):
    """A page's visible text, its tags with their attributes, its tables, and its map's data."""

    def __init__(self, path):
        super().__init__()
        self.source = Path(path).read_text("utf-8")
        self.tags, self.data, self._texts = [], None, []
        self.tables = {}  # by the id of their section: each a list of rows of cells
        self._open, self._section, self._row = ("", {}), None, None
        self.feed(self.source)
        self.text = " ".join(" ".join(self._texts).split())

    def handle_starttag(self, tag, attributes):
        self._open = (tag, dict(attributes))
        self.tags.append(self._open)
        if tag == "section":
            self._section = dict(attributes).get("id")
        elif tag == "table":
            self.tables.setdefault(self._section, []).append([])
        elif tag == "tr":
            self._row = []
            self.tables[self._section][-1].append(self._row)
        elif tag in ("td", "th"):
            self._row.append("")

    def handle_endtag(self, tag):
        self._open = ("", {})
        if tag == "table":
            self._row = None

    def handle_data(self, text):
        tag, attributes = self._open
        if attributes.get("id") == "map-data":
            self.data = json.loads(text)
        elif tag not in ("script", "style"):
            self._texts.append(text)
            if self._row:
                self._row[-1] += text.strip()

    def rows(self, status):
        """The drawn rows of a layer, each with its `label`, its `parts` and its fields."""
        (features,) = [features for name, _, features in self.data["layers"] if name == status]
        return [
            dict(zip(self.data["fields"], values, strict=True), label=label, parts=parts)
            for label, values, parts in features
        ]

    def positions(self, status):
        """The first position of each drawn row, by its label."""
        return {row["label"]: row["parts"][0][1][0][0] for row in self.rows(status)}

    def checksums(self):
        """The SHA-256 of each file that the signatures cover, by its path."""
        _, listed = self.text.split("Files that the signatures cover")
        found = re.findall(r"(?:Input|Fit|Output) (.*?) sha256:(\w{64})", listed)
        return {Path(name): digest for name, digest in found}


def checksums_of(names):
    """What sha256sum gives for each of some files."""
    return {Path(name): hashlib.sha256(Path(name).read_bytes()).hexdigest() for name in names}
