"""Results as strict JSON."""

import json
import math
from typing import Any

import numpy as np


def plain_data(value: Any) -> Any:
    """JSON data: complex numbers as [re, im], and null for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(item) for item in value]
    if isinstance(value, complex):
        return [value.real + 0.0, value.imag + 0.0] if math.isfinite(abs(value)) else None
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_text(data: Any) -> str:
    return json.dumps(plain_data(data), indent=1, allow_nan=False) + "\n"
