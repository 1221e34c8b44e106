import pytest
from campaign.rig import Rig


@pytest.fixture
def rig(tmp_path):
    return Rig(tmp_path)


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The folder of the rig's study, run by one worker with nothing in its way."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sim.api.commands._write_report", lambda folder: None)
        return Rig(tmp_path_factory.mktemp("undisturbed")).run().path
