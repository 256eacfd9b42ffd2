"""The fitted model: its terms, scores, explanations and evidence."""
