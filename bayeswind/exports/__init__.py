"""Files for other programs: WAsP's .tab, a windIO energy resource, and the hourly series."""

from bayeswind.exports.files import ROSES, SUFFIXES, check_request, export, export_paths

__all__ = ["ROSES", "SUFFIXES", "check_request", "export", "export_paths"]
