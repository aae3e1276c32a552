"""Read a report's page without a browser."""

import html.parser
import json
from pathlib import Path


class Page(html.parser.HTMLParser):
    """A page's visible text, its tags with their attributes, and its map's data."""

    def __init__(self, path):
        super().__init__()
        self.source = Path(path).read_text("utf-8")
        self.tags, self.data, self._texts = [], None, []
        self._open = ("", {})
        self.feed(self.source)
        self.text = " ".join(" ".join(self._texts).split())

    def handle_starttag(self, tag, attributes):
        self._open = (tag, dict(attributes))
        self.tags.append(self._open)

    def handle_endtag(self, tag):
        self._open = ("", {})

    def handle_data(self, text):
        tag, attributes = self._open
        if attributes.get("id") == "map-data":
            self.data = json.loads(text)
        elif tag not in ("script", "style"):
            self._texts.append(text)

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
