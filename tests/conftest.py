import pytest
from threadpoolctl import threadpool_limits

import fecrack as fc
from fecrack.cli import main
from tests.cases import EXAMPLES, SMALL_CASE


@pytest.fixture(scope="session")
def published():
    return fc.run(EXAMPLES / "published_shed.toml")


@pytest.fixture
def case_file(tmp_path):
    path = tmp_path / "case.toml"
    path.write_text(SMALL_CASE)
    return path


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, and returns its exit status and all that it printed."""

    def call(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, "".join(capsys.readouterr())

    return call


@pytest.fixture
def serial_lapack():
    """As `run` has it, for tests that step a simulation themselves and compare bits."""
    import fecrack.solvers.lapack  # noqa: F401

    with threadpool_limits(1):
        yield
