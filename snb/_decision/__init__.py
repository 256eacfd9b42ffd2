"""From scores to classes: measures, floors, decision offsets and the recall guarantee.

measures.py, auc.py  What `scoring` can name, and how each measure is computed.
constraints.py       What `constraints` can say: floors on those measures.
goal.py              Both options tied to the classes, and the choice among classifiers.
offsets.py           The amounts added to the classes' scores so that predictions meet the goal.
recall_floors.py     The starting offsets for several recall floors at once.
guarantee.py         Recall floors that hold on new rows, from tolerance bounds on held-out rows.
group_guarantee.py   The same where rows come in groups.
priors.py            The class shares in use.
"""
