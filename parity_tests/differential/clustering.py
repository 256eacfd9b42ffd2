"""scale, dist, as.dist, hclust and cutree. Every number must be identical."""

import numpy as np
import pandas as pd

from parity_tests.differential.subject import Difference, Subject, numbers, pick, refused, with_some
from snb import r
from snb._paper.clustering import LINKAGES
from snb.r._distances import METHODS


def _table(rng):
    x = numbers(
        rng, (pick(rng, rng.randint(1, 9), rng.randint(1, 9), rng.randint(30)) + 1, rng.randint(1, 7))
    )
    x = pick(
        rng, x, x, with_some(rng, x, np.nan), with_some(rng, x, 0.0, share=0.6),
        with_some(rng, x, np.nan, np.inf, -np.inf, 0.0, 1e308, 1e-310),
    )  # fmt: skip
    frame = pd.DataFrame(x).add_prefix("v")
    return pick(rng, x, x[:, 0], frame, frame.assign(flag=rng.rand(len(x)) < 0.5), frame.head(1))


def _named(x, named):
    return pd.DataFrame(x).rename(index=lambda i: f"row{i + 1}") if named else x


def draw_scale(rng):
    x = numbers(rng, (rng.randint(100, 600), 1)) if rng.rand() < 0.05 else _table(rng)
    width = 1 if x.ndim == 1 else x.shape[1]
    options = [
        pick(rng, True, True, True, False, numbers(rng, width + (rng.rand() < 0.05))) for _ in range(2)
    ]
    return {"x": x, "center": options[0], "by": options[1]}


def scale(x, center, by):
    result = r.scale(x, center, by)
    used = {name: result.attrs.get(f"scaled:{name}", []) for name in ("center", "scale")}
    return {"values": result.to_numpy().ravel(order="F"), **used}


def draw_dist(rng):
    x = _table(rng)
    if isinstance(x, pd.DataFrame) and rng.rand() < 0.03:
        x = x.assign(kind="a")
    method, p = pick(rng, *METHODS, "man", "ma"), pick(rng, 2, 1, 3, 4, 0.5, 1.5, 0.25, 10)
    return {"x": x, "method": method, "p": p, "named": bool(rng.rand() < 0.3)}


def dist(x, method, p, named):
    d = r.dist(_named(x, named), method, p=p)
    return {"d": np.asarray(d), "labels": d.labels or [], "square": d.as_matrix().to_numpy().ravel()}


def draw_as_dist(rng):
    n = rng.randint(1, 9)
    m = with_some(rng, numbers(rng, (n, n)), np.nan, np.inf, share=pick(rng, 0, 0.2))
    return {"m": pick(rng, m, pd.DataFrame(m).add_prefix("v")), "named": bool(rng.rand() < 0.5)}


def as_dist(m, named):
    d = r.as_dist(_named(m, named))
    return {"d": np.asarray(d), "labels": d.labels or []}


def draw_hclust(rng):
    n = int(pick(rng, rng.randint(2, 9), rng.randint(2, 15), rng.randint(2, 40)))
    tied = rng.randint(rng.randint(2), pick(rng, 2, 3, 5, 20), size=(n, n)) * pick(rng, 1.0, 0.1, 0.7, 1 / 3)
    m = pick(rng, tied, tied, np.abs(numbers(rng, (n, n), extreme=False)), rng.rand(n, n) * 1e100, tied - 1)
    if rng.rand() < 0.02:
        m = with_some(rng, m, np.nan, np.inf)
    members = pick(rng, None, None, rng.randint(1, 9, size=n), 0.5 + rng.rand(n))
    if rng.rand() < 0.02:
        members = pick(rng, np.ones(n + 1), rng.randint(2, size=n))
    return {"m": m, "method": pick(rng, *LINKAGES, "ave", "ward", "cen"), "members": members}


def hclust(m, method, members):
    tree = r.hclust(r.as_dist(m), method, members)
    return {
        "merge": tree.merge.ravel(order="F"),
        "height": tree.height,
        "order": tree.order,
        "method": tree.method,
    }


def draw_cutree(rng):
    n = rng.randint(2, 12)
    m = rng.randint(1, pick(rng, 2, 3, 9), size=(n, n)) * pick(rng, 1.0, 0.1, 0.7)
    size = pick(rng, 1, 1, 3)
    k = rng.randint(1, n + 1, size) + pick(rng, 0, 0, 0, 0.5, 0.99, -0.5)
    h = with_some(rng, rng.choice(m.ravel(), size), np.inf, -np.inf, 0.0, 1e9, 0.35)
    k, h = pick(rng, (k, None), (None, h), (None, h), (k, h))
    return {"m": m, "method": pick(rng, *LINKAGES), "k": k, "h": h, "named": bool(rng.rand() < 0.5)}


def cutree(m, method, k, h, named):
    groups = r.cutree(r.hclust(r.as_dist(_named(m, named)), method), k, h)
    return {"groups": np.asarray(groups).ravel(order="F"), "names": list(groups.names) if named else []}


def _cut_by_count(case, theirs):
    return {key: theirs["mended"][key] for key in ("groups", "names")}


def _out_of_order_by_rounding(case, theirs):
    height = np.array(theirs.get("mended", {}).get("height", []))
    fall = -np.diff(height)
    return "error" in theirs and (fall > 0).any() and (fall <= 8 * np.spacing(height[1:])).all()


SUBJECTS = [
    Subject("scale", (), 50, draw_scale, scale, "scaled"),
    Subject(
        "dist",
        (),
        80,
        draw_dist,
        dist,
        "distances",
        (
            Difference(
                "`dist` takes text", lambda case, _: "kind" in getattr(case["x"], "columns", ()), refused
            ),
        ),
    ),
    Subject("as_dist", (), 15, draw_as_dist, as_dist, "lower_triangle"),
    Subject(
        "hclust",
        (),
        70,
        draw_hclust,
        hclust,
        "tree",
        (
            Difference(
                "`members` of 0",
                lambda case, _: case["members"] is not None and 0 in case["members"],
                refused,
            ),
        ),
    ),
    Subject(
        "cutree",
        (),
        50,
        draw_cutree,
        cutree,
        "groups",
        (
            Difference("Heights that rounding left out of order", _out_of_order_by_rounding, _cut_by_count),
            Difference(
                "`h = Inf`",
                lambda case, theirs: case["k"] is None and np.inf in case["h"] and "error" not in theirs,
                _cut_by_count,
            ),
        ),
    ),
]
