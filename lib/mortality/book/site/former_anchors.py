"""The anchors that the reference page gave to classes before their modules moved."""

from docutils import nodes
from sphinx.addnodes import desc_signature
from sphinx.application import Sphinx

from mortality.moved import predecessors


def add(app: Sphinx, tree: nodes.document, page: str) -> None:
    """Let a link to `#mortality.models.charts.ControlChart` still reach that class."""
    for signature in tree.findall(desc_signature):
        for module in predecessors(signature.get("module") or ""):
            signature["ids"].append(f"{module}.{signature['fullname']}")
