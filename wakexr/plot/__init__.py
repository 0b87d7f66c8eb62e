"""The report's plots. Each takes a Dataset and an optional ``ax``, and returns the axes."""

from wakexr.plot.assessment import lifetime, neighbours, waterfall
from wakexr.plot.design import layout_change
from wakexr.plot.energy import loss_matrix, losses, seasons, sectors, stability
from wakexr.plot.maps import flow, layout, wake_map
from wakexr.plot.meters import comparison
from wakexr.plot.weather import friction, froude, wake_length, wind_rose

__all__ = [
    "comparison",
    "flow",
    "friction",
    "froude",
    "layout",
    "layout_change",
    "lifetime",
    "loss_matrix",
    "losses",
    "neighbours",
    "seasons",
    "sectors",
    "stability",
    "wake_length",
    "wake_map",
    "waterfall",
    "wind_rose",
]
