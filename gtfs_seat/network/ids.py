"""Looking up ids, which are text."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc


def among(values: Any, ids: Any) -> np.ndarray:
    """As pandas' `isin`, which is slow with many `ids` as it converts them one by one."""
    values, ids = (pa.array(each, pa.large_string(), from_pandas=True) for each in (values, ids))
    return np.array(pc.is_in(values, value_set=ids), bool)
