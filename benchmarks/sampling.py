"""Data as it is really sampled: python -m benchmarks.sampling {people,floors,priors} [--seeds N]

people  noise columns kept, and how far `evaluate` is from the accuracy on new people, at ten rows a person
floors  how often a recall floor of 0.9 at confidence=0.9 holds, with groups and with copied rows
priors  calibration on a population with 5% cases, after training on a balanced sample
"""

from __future__ import annotations

import argparse
import warnings

import numpy as np

import snb

N_SIGNAL = 2
FLOOR = CONFIDENCE = 0.9


def people(rng, sizes, n_noise, shift=0.7, share=0.5, hardness=1.0):
    """A person has a class and a centre, and `sizes` rows close to it. `hardness` divides the shift."""
    y = (rng.random(len(sizes)) < share).astype(int)
    centres = rng.normal(size=(len(sizes), N_SIGNAL + n_noise))
    centres[:, :N_SIGNAL] += (shift * y / hardness)[:, None]
    person = np.repeat(np.arange(len(sizes)), sizes)
    return centres[person] + 0.1 * rng.normal(size=(len(person), centres.shape[1])), y[person], person


def ten_rows_a_person(seeds: int) -> None:
    print("| Fit | Noise columns kept, of 10 | `evaluate` | New people |\n|---|--:|--:|--:|")
    for name in ("Without `groups`", "With `groups`"):
        found = []
        for seed in range(seeds):
            rng = np.random.default_rng(seed)
            X, y, person = people(rng, np.full(100, 10), 10)
            groups = person if name == "With `groups`" else None
            model = snb.SparseNBCV(random_state=seed).fit(X, y, groups=groups)
            folds = snb.evaluate(snb.SparseNBCV(), X, y, runs=1, folds=5, random_state=seed, groups=groups)
            new = model.score(*people(rng, np.ones(5000, dtype=int), 10)[:2])
            found.append((model.support_[N_SIGNAL:].sum(), folds["accuracy"].mean(), new))
        noise, estimate, new = np.mean(found, axis=0)
        print(f"| {name} | {noise:.2f} | {estimate:.1%} | {new:.1%} |", flush=True)


def even_groups(rng, n):
    return people(rng, np.full(n, 6), 2, shift=1.5)


def uneven_groups(rng, n):
    """Sizes from 1 to 100 with a heavy tail. The larger a group, the harder it is to classify."""
    sizes = np.minimum(rng.pareto(1.0, n) + 1, 100).astype(int)
    return people(rng, sizes, 2, shift=1.5, hardness=1 + np.log(sizes) / 4)


def rare_class(rng, n):
    return people(rng, np.ones(3 * n, dtype=int), 2, shift=1.5, share=0.1)


def oversampled(rng, X, y):
    rows = np.append(np.arange(len(y)), rng.choice(np.flatnonzero(y), len(y) - 2 * y.sum()))
    return X[rows], y[rows]


def floors(seeds: int) -> None:
    print("| Data | Refused | Floor holds, over groups | Over rows | Mean recall |\n|---|--:|--:|--:|--:|")
    for name, draw in (
        ("Even groups", even_groups),
        ("Very uneven groups", uneven_groups),
        ("Copied rows", rare_class),
    ):
        X_new, y_new, new_person = draw(np.random.default_rng(seeds), 20_000)
        X_new, new_person = X_new[y_new == 1], new_person[y_new == 1]
        per_group = 1 / np.bincount(new_person)[new_person]
        recalls = []
        for seed in range(seeds):
            rng = np.random.default_rng(seed)
            X, y, groups = draw(rng, 200)
            if draw is rare_class:
                (X, y), groups = oversampled(rng, X, y), None
            model = snb.SparseNBCV(
                constraints=f"recall:1 >= {FLOOR}", confidence=CONFIDENCE, random_state=seed
            )
            try:
                hits = model.fit(X, y, groups=groups).predict(X_new) == 1
            except ValueError as error:
                if "confidence" not in str(error):
                    raise
                continue
            recalls.append((np.average(hits, weights=per_group), hits.mean()))
        over_groups, over_rows = np.mean(np.array(recalls) >= FLOOR, axis=0)
        refused, mean = 1 - len(recalls) / seeds, np.mean(recalls, axis=0)[0]
        print(f"| {name} | {refused:.1%} | {over_groups:.1%} | {over_rows:.1%} | {mean:.1%} |", flush=True)


def calibration_error(probabilities, y) -> float:
    """The mean gap between predicted and observed shares, over tenths of the rows by probability."""
    tenths = np.array_split(np.argsort(probabilities), 10)
    return float(np.mean([abs(probabilities[rows].mean() - y[rows].mean()) for rows in tenths]))


def priors(seeds: int) -> None:
    print("| Model | Mean probability | Calibration error |\n|---|--:|--:|")
    X_new, y_new, _ = people(np.random.default_rng(seeds), np.ones(100_000, dtype=int), 2, 1.0, 0.05)
    for kind in (snb.SparseNBCV, snb.NaiveBayes):
        for shares in (None, [0.95, 0.05]):
            found = []
            for seed in range(seeds):
                X, y, _ = people(np.random.default_rng(seed), np.ones(2000, dtype=int), 2, 1.0)
                seeded = {"random_state": seed} if kind is snb.SparseNBCV else {}
                risk = kind(priors=shares, **seeded).fit(X, y).predict_proba(X_new)[:, 1]
                found.append((risk.mean(), calibration_error(risk, y_new)))
            mean, error = np.mean(found, axis=0)
            print(f"| `{kind.__name__}(priors={shares})` | {mean:.1%} | {error:.2%} |", flush=True)


def main() -> None:
    parts = {"people": (ten_rows_a_person, 20), "floors": (floors, 300), "priors": (priors, 10)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seeds", type=int)
    args = parser.parse_args()
    run, seeds = parts[args.part]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "no feature predicts better|.* are copies of other rows")
        run(args.seeds or seeds)


if __name__ == "__main__":
    main()
