import gc

import openpyxl
import pytest
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

import fecrack as fc
from fecrack.cli import main
from tests.cases import EXAMPLES, SMALL_CASE
from tests.records import write_columns
from tests.tables import INPUTS

SAVE_FIGURE = Figure.savefig
# Workers take whole files, in this order. While one compiles the finite elements for the first, the other compiles the
# strip-yield model for the next two, so no kernel is compiled twice. The slowest follow; quick ones even out the end.
FIRST_FILES = [
    *("test_3d", "test_rates", "test_every_cycle"),
    *("test_stations", "test_converge_at", "test_fe_closure", "test_verification", "test_docs", "test_one_life"),
    *("test_studies", "test_run_files", "test_growth", "test_gmsh", "test_export", "test_life", "test_effective"),
]


def pytest_collection_modifyitems(items):
    places = {name: place for place, name in enumerate(FIRST_FILES)}
    items.sort(key=lambda item: places.get(item.path.stem, len(places)))
    # The modules and cases stay to the end, so the garbage collector need not search them.
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def blank_pictures():
    """Figures are built and saved as usual, but their files are blank: rendering takes longer than most runs."""

    def save_blank(figure, *arguments, **options):
        SAVE_FIGURE(Figure((0.1, 0.1), figure.dpi), *arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Figure, "savefig", save_blank)
        yield


@pytest.fixture
def real_pictures(monkeypatch):
    """For a test of pictures. Every kind of figure has one."""
    monkeypatch.setattr(Figure, "savefig", SAVE_FIGURE)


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
    import scipy.linalg  # noqa: F401

    with threadpool_limits(1):
        yield


@pytest.fixture
def file(tmp_path):
    """A sample by its name, a text, columns by their headings, or a workbook's rows by their sheets."""

    def written(content):
        if isinstance(content, str) and "\n" not in content:
            return INPUTS / content
        if isinstance(content, str):
            (tmp_path / "table.csv").write_text(content, "utf-8")
            return tmp_path / "table.csv"
        if isinstance(content, dict):
            return write_columns(tmp_path / "table.csv", content)
        book = openpyxl.Workbook(write_only=True)
        for name, rows in content:
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "table.xlsx")
        return tmp_path / "table.xlsx"

    return written
