"""From scores to classes: measures, floors, decision offsets and the recall guarantee."""
