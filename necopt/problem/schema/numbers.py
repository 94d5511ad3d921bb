"""The kinds of number that the tables share."""

from typing import Annotated

from pydantic import Field

Count = Annotated[int, Field(ge=1)]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Level = Annotated[float, Field(ge=-300, lt=0)]
Pair = tuple[float, float]
