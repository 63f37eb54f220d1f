"""The readers of pickles and of MATLAB files."""

import io
import os
import pickle
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy.io import loadmat, savemat

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.readers import matlab
from eegaffect_models.datasets import array_pickle, load_dataset
from support.binary_recordings import damaged
from support.published_sets import cell, python_2_pickle

CONTENT = {"labels": np.arange(8.0).reshape(2, 4), "data": np.arange(24.0).reshape(2, 3, 4)}
ARRAYS = arrays(st.sampled_from(["<f8", ">f4", "i2", "u1", "i8"]), array_shapes(min_dims=2, max_dims=3, max_side=4))


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("arrays") / "file"


def as_matlab(content, **options):
    stored = io.BytesIO()
    savemat(stored, content, **options)
    return stored.getvalue()


@given(array=ARRAYS, protocol=st.integers(0, 5), axes=st.permutations(range(3)))
def test_a_pickle_gives_the_arrays_that_were_stored(file, array, protocol, axes):
    content = {"a": array, "b": array.copy().T, "c": np.atleast_3d(array).copy().transpose(axes)}
    file.write_bytes(pickle.dumps(content, protocol))
    np.testing.assert_equal(array_pickle.read_arrays(file), content)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_python_2s_pickle_is_read_as_python_itself_reads_it(file):
    file.write_bytes(python_2_pickle(CONTENT))
    np.testing.assert_equal(array_pickle.read_arrays(file), pickle.loads(file.read_bytes(), encoding="latin1"))


class Call:
    def __init__(self, function, *arguments):
        self.call = (function, arguments)

    def __reduce__(self):
        return self.call


@pytest.mark.parametrize("protocol", [0, 2, 5])
def test_a_pickle_cannot_run_code(protocol, tmp_path):
    trace = str(tmp_path / "ran.npy")
    for call in (Call(exec, f"open({trace!r}, 'w').close()"), Call(np.save, trace, 1), Call(os.mkdir, trace)):
        stored = pickle.dumps({**CONTENT, "data": call}, protocol)
        (tmp_path / "s01.dat").write_bytes(stored)
        with pytest.raises(InputError, match=r"s01\.dat: .*only arrays of numbers"):
            load_dataset(tmp_path)
        assert not (tmp_path / "ran.npy").exists()
    pickle.loads(stored)
    assert (tmp_path / "ran.npy").exists()


@pytest.mark.parametrize(
    ("stored", "cause"),
    [
        (pickle.dumps({"data": np.array([None])}), "type O8"),
        (b"\x80\x02}K\x00" + b"2\x86" * 100 + b"K\x00s.", "nested references"),
        (b"\x80\x02}K\x00\x85" + b"q\x00h\x00\x86" * 100 + b"K\x00s.", "nested references"),
        (b"\x80\x02}r\xff\xff\xff\x7f.", "far more"),
        (b"\x80\x04\x8e" + (2**40).to_bytes(8, "little"), "damaged or truncated"),
    ],
)
def test_a_pickle_cannot_take_the_memory_or_the_time(file, stored, cause):
    file.write_bytes(stored)
    with pytest.raises(InputError, match=cause):
        array_pickle.read_arrays(file)


@given(stored=st.sampled_from([python_2_pickle(CONTENT), pickle.dumps(CONTENT, 5)]).flatmap(damaged))
def test_damaged_pickles(file, stored):
    file.write_bytes(stored)
    with suppress(InputError):
        assert all(array.dtype.kind in "fiu" for array in array_pickle.read_arrays(file).values())


@given(array=ARRAYS, is_compressed=st.booleans())
def test_a_matlab_file_gives_what_scipy_reads(file, array, is_compressed):
    content = {"text": "passed over", "plain": array, "tree": {"name": "x", "cells": cell([array.T, 7], (1, 2))}}
    file.write_bytes(as_matlab(content, do_compression=is_compressed))
    expected = loadmat(file, appendmat=False)
    first, second = expected["tree"]["cells"][0, 0][0]
    np.testing.assert_equal(
        dict(matlab.read_arrays(file, lambda address: True)),
        {("plain",): expected["plain"], ("tree", "cells", 0): first, ("tree", "cells", 1): second},
    )


def test_the_files_that_matlab_itself_wrote_for_scipys_tests():
    folder = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data"
    files = [path for path in folder.glob("test*_[67].*.mat") if path.read_bytes().startswith(b"MATLAB 5")]
    assert len(files) > 50
    for path in files:
        matlab.check_structure(path)
        if path.name.startswith(("testdouble", "testmatrix", "test3dmatrix", "testmulti")):
            expected = {(name,): array for name, array in loadmat(path).items() if not name.startswith("_")}
            np.testing.assert_equal(dict(matlab.read_arrays(path, lambda address: True)), expected)


@given(stored=st.booleans().flatmap(lambda packed: damaged(as_matlab({"tree": CONTENT}, do_compression=packed))))
def test_damaged_matlab_files(file, stored):
    file.write_bytes(stored)
    with suppress(InputError):
        assert all(array.dtype.kind in "fiu" for _, array in matlab.read_arrays(file, lambda address: True))
