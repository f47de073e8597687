"""One call of the native module: its arguments going in, and its matrices coming out."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from . import _native
from ._matrix import canonical, matrix
from ._options import Options, settings


def call(
    function: Callable[..., dict[str, Any]], a: Any, options: Options, *arguments: object
) -> dict[str, Any]:
    """The fields of a native function's result, with its matrices made and meant for `a`."""
    checked, given = settings(options), matrix(a)
    try:
        fields = function(given, checked, *arguments)
    except _native.NotCanonical:
        fields = None
    # Outside the handler, so that no exception of this call seems to have come from it.
    if fields is None:
        fields = function(canonical(given), checked, *arguments)
    for name in ("G", "B", "X"):
        if fields.get(name) is not None:
            fields[name] = _assemble(*fields[name])
    if given.is_transposed and "G" in fields:
        # Transposing keeps each structure, and turns G B* into conj(B) conj(G)*.
        fields["G"], fields["B"] = _conjugated(fields["B"]), _conjugated(fields["G"])
        if fields.get("X") is not None:
            fields["X"] = fields["X"].T
    if given.is_transposed and "where" in fields:
        indices, entries = fields["where"]
        fields["where"] = indices, [(i, j, pair[::-1]) for i, j, pair in entries]
    return fields


def _assemble(form: str, shape: tuple[int, int], values: Any, *pattern: Any) -> Any:
    if form == "dense":
        return values.reshape(shape, order="F")
    indices, starts = (array.view(np.intp) for array in pattern)
    return (sp.csr_array if form == "csr" else sp.csc_array)((values, indices, starts), shape)


def _conjugated(factor: Any) -> Any:
    """Conjugates in place."""
    values = factor.data if sp.issparse(factor) else factor
    if np.iscomplexobj(values):
        np.conjugate(values, out=values)
    return factor
