"""The live page: what the daemon has just published, drawn in a browser."""

from hydrofix.service.web.page.live_page import LivePage

__all__ = ["LivePage"]
