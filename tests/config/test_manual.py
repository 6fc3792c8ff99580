import re
from pathlib import Path

import pytest

from brainsurprise.config.options import SECTION_OF, SECTIONS

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_a_default_that_a_page_states_is_the_real_one():
    text = "".join(page.read_text() for page in PAGES)
    stated = re.findall(r"`--([a-z0-9-]+)` \(([\d.]+)\)", text)
    assert len(stated) > 10
    for flag, value in stated:
        name = flag.replace("-", "_")
        assert SECTIONS[SECTION_OF[name]].model_fields[name].default == float(value), flag


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\(([^)]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.M) if anchor else []
        anchors = [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
        if not target.exists() or (anchor and anchor not in anchors):
            broken.append(link)
    assert broken == []
