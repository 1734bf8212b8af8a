"""The paper's decomposition, by which the judge revises its odds."""
