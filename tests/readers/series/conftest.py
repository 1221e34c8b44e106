import pandas as pd
import pytest


@pytest.fixture
def saved(tmp_path):
    def save(content, above="", below=""):
        text = content if isinstance(content, str) else pd.DataFrame(content).to_csv(index=False)
        (tmp_path / "file.csv").write_text(above + text + below, "utf-8")
        return str(tmp_path / "file.csv")

    return save
