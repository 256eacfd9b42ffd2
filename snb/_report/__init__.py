"""The page that `snb.export.to_html` gives.

page.py          Gathers the parts and fills page.html, in which every text is escaped.
model_parts.py   What the model alone tells: the choice, the floors and the card.
data_parts.py    What new rows tell: measures, the confusion table and shifts.
parts.py         Tables and pictures as the template takes them.
"""
