"""The angular domains on which a pattern is judged."""

from necopt.metrics.domains.cut import Cut
from necopt.metrics.domains.hemisphere import Hemisphere

Domain = Cut | Hemisphere

Direction = float | tuple[float, float]
"""An angle (or u) on a cut; [theta, phi] over the hemisphere."""
