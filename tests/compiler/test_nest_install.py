import sys

import pytest

from hctoolkit.compiler import mpi_build, nest_install
from hctoolkit.errors import HctoolkitError


@pytest.fixture
def site_nest(tmp_path, monkeypatch):
    """Lays out a NEST as CMake installs one, first on the import path."""

    def install(config):
        package = tmp_path / "site/lib/python3.11/site-packages/nest"
        package.mkdir(parents=True)
        (package / "__init__.py").write_text("raise SystemExit('finding NEST must not import it')")
        (package / "nestkernel_api.so").write_bytes(b"libgomp")
        (tmp_path / "site/include/nest").mkdir(parents=True)
        (tmp_path / "site/include/nest/config.h").write_text(config)
        monkeypatch.delitem(sys.modules, "nest", raising=False)
        monkeypatch.syspath_prepend(package.parent)
        monkeypatch.setenv("HCTOOLKIT_CACHE", str(tmp_path / "cache"))
        return package

    return install


def test_what_is_read_from_the_files_is_what_nest_says_of_itself():
    found = nest_install.find_nest()
    import nest

    facts = nest.build_info
    assert (found.version, found.has_mpi, found.has_gsl) == (facts["version"], facts["have_mpi"], facts["have_gsl"])
    assert found.has_openmp == facts["have_threads"]


def test_a_sites_own_nest_with_mpi_is_used_and_nothing_is_built(site_nest):
    package = site_nest('#define NEST_VERSION "3.10.1"\n#define HAVE_MPI 1\n')
    built = mpi_build.build_mpi_nest(all_models=True, announce=pytest.fail)
    assert (built.path, built.made_now) == (package, False)
    assert nest_install.find_nest().headers == package.parents[3] / "include/nest"
    assert nest_install.mpi_environment() == {}


def test_another_version_of_nest_is_refused_with_the_one_to_install(site_nest):
    site_nest('#define NEST_VERSION "3.8.0"\n')
    with pytest.raises(HctoolkitError, match=r"holds NEST 3\.8\.0.*nest-simulator==3\.10\.0"):
        nest_install.find_nest()


def test_the_mpi_build_names_missing_packages_before_it_starts(site_nest, monkeypatch):
    site_nest('#define NEST_VERSION "3.10.0"\n/* #undef HAVE_MPI */\n')
    monkeypatch.setenv("MPICXX", "no-such-compiler")
    monkeypatch.setenv("CXX", "g++ -nostdinc")
    with pytest.raises(HctoolkitError, match=r"apt install libopenmpi-dev .*libgsl-dev libboost-dev libltdl-dev"):
        mpi_build.build_mpi_nest(all_models=False, announce=pytest.fail)
    assert nest_install.cached_mpi_nest() is None
