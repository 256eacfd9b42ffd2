"""The paper's tables and figures: `python -m benchmarks.paper DATA_FOLDER`.

Each experiment is a module with `pieces(runs)`, the work in parts that are stored one by one, and
`report(results, folder)`, which writes its tables and pictures.
"""
