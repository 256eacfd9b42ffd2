import base64
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import snb
from snb.export import to_html
from tests.by_hand import every_sort

pytest.importorskip("jinja2")
pytest.importorskip("matplotlib")

NAME, LEVEL, LABEL = "<script>a</script>", '"><i>{{ 7 * 7 }}', "</td>&amp;東京"


class Page(HTMLParser):
    """A page's tags, its pictures' sources, and the cells of each table row."""

    def __init__(self, text):
        super().__init__()
        self.tags, self.sources, self.rows, self.is_in_cell = set(), [], [], False
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]
        if tag == "tr":
            self.rows.append([])
        if tag == "td":
            self.rows[-1].append("")
        self.is_in_cell = tag == "td"

    def handle_endtag(self, tag):
        self.is_in_cell = False

    def handle_data(self, data):
        if self.is_in_cell:
            self.rows[-1][-1] += data

    def starting(self, cell):
        return [row[1:] for row in self.rows if row[:1] == [cell]]


@pytest.fixture(scope="module")
def awkward():
    rng = np.random.default_rng(0)
    y = rng.choice([LABEL, "good"], 600)
    X = pd.DataFrame({NAME: np.where((y == LABEL) ^ (rng.random(600) < 0.2), LEVEL, "plain")})
    X["long_" * 40] = rng.normal(size=600) + (y == LABEL)
    model = snb.SparseNBCV(constraints=[f"recall:{LABEL} >= 0.8"], confidence=0.9, random_state=0)
    model.fit(X[:400], y[:400])
    return model, X[400:], y[400:], to_html(model, X[400:], y[400:], title="<u>Mine</u>")


@pytest.fixture(scope="module")
def many():
    model, X, y = every_sort(26)
    model.model_ = replace(model.model_, terms=model.model_.terms[::4])
    return model, X, y, to_html(model, X, y)


def test_names_stay_text_and_nothing_is_fetched(awkward):
    page = Page(awkward[3])
    assert page.tags.isdisjoint({"script", "i", "u", "link"})
    assert all(page.starting(text) for text in (NAME, LEVEL, LABEL))
    assert all(source.startswith(("#", "data:")) for source in page.sources)
    pictures = [base64.b64decode(each.partition(",")[2]) for each in page.sources if each[0] != "#"]
    texts = [set(ElementTree.fromstring(each).itertext()) for each in pictures]
    assert len(texts) == 2 + len(awkward[0].terms_)
    assert any({NAME, LEVEL} <= each for each in texts)


def test_the_figures_are_the_models(awkward):
    model, X, y, text = awkward
    page, predicted, card = Page(text), model.predict(X), model.scorecard()
    assert page.starting("Accuracy")[0][0] == f"{model.score(X, y):.3f}"
    assert [str(n) for n in pd.crosstab(y, predicted).loc["good"]] in page.starting("good")
    promised, measured = page.starting(f"recall:{LABEL} >= 0.8")
    assert promised[1] == "Holds with confidence 0.9"
    assert measured[0] == f"{(predicted == y)[y == LABEL].mean():.3f}"
    assert page.starting(LEVEL)[0][1] == f"{card.set_index('bin').loc[LEVEL, 'points']:+d}"
    assert f"Base: {card['points'][0]} points" in text


def test_many_classes_get_all_their_scores(many):
    scores = many[0].terms_[0].scores[3]
    shown = [float(cell) for row in Page(many[3]).starting("= -999") for cell in row[1:]]
    np.testing.assert_allclose(shown, scores - scores.mean(), atol=0.005)


def test_shift_needs_no_classes():
    X = pd.DataFrame({"kind": [*"ab"] * 100, "size": [-1.0, 1] * 100})
    model = snb.NaiveBayes().fit(X, [0, 0, 1, 1] * 50)
    text = to_html(model, pd.DataFrame({"kind": [*"aaaab"] * 40, "size": 2.0}))
    p, q = np.array([100.5, 100.5]) / 201, np.array([160.5, 40.5]) / 201
    assert Page(text).starting("kind")[1][:3] == [f"{(q - p) @ np.log(q / p):.3f}", "0.038", "large"]
    assert Page(text).starting("size")[1][0] == "+1.99"
    assert "Performance" not in text


def test_a_model_without_diagnostics_keeps_its_promise(awkward, tmp_path):
    awkward[0].save(tmp_path / "m.json", diagnostics=False)
    text = to_html(snb.load(tmp_path / "m.json"))
    assert "saved without the record" in text
    assert "Holds with confidence 0.9" in text
    assert "Shift" not in text


def test_a_promise_about_groups_says_so(awkward):
    model, X, y, text = awkward
    grouped = clone(model).set_params(max_features=1).fit(X, y, groups=np.arange(len(y)) // 2)
    assert "on average over new groups" in to_html(grouped)
    assert "new groups" not in text


def test_rows_of_one_class_and_a_model_without_terms():
    model, X, y = every_sort()
    model.model_ = replace(model.model_, terms=())
    page = Page(to_html(model, X[y == "bad"], y[y == "bad"]))
    assert page.starting("AUC") == [["\N{EN DASH}"] * 2]
    with pytest.raises(ValueError, match="without X"):
        to_html(model, y=y)


# Frames as wide as a printed page show whether the pictures load and the tables fit.
FRAMES = """<iframe src="0.html" width="690"></iframe><iframe src="1.html" width="690"></iframe><script>
onload = () => document.body.replaceChildren(...Array.from(frames, ({document: page}) =>
  `[${page.title.length} ${[...page.images].filter(image => image.naturalWidth > 0).length} ` +
  `${[...page.querySelectorAll("section")].filter(part => part.scrollWidth > part.clientWidth).length}]`))
</script>"""


def test_chromium_opens_and_prints_it(awkward, many, tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("the report is not opened in a browser: chromium is not installed; .ci/run installs it")
    resource = pytest.importorskip("resource")
    if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
        pytest.skip("the report is not opened in a browser: Chromium cannot start under ulimit -v")
    for name, text in {"0.html": awkward[3], "1.html": many[3], "frames.html": FRAMES}.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync" + (" --no-sandbox" if os.geteuid() == 0 else "")

    def run(page, *options):
        command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", *options]
        return subprocess.run(
            [*command, (tmp_path / page).as_uri()], capture_output=True, check=True, timeout=180
        ).stdout

    shown = run("frames.html", "--allow-file-access-from-files", "--dump-dom").decode()
    expected = [(len("<u>Mine</u>"), 2 + len(awkward[0].terms_), 0), (len("Model report"), 4, 0)]
    assert [tuple(map(int, each)) for each in re.findall(r"\[(\d+) (\d+) (\d+)\]", shown)] == expected
    run("0.html", f"--print-to-pdf={tmp_path / 'page.pdf'}")
    assert 3 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes())) <= 8
