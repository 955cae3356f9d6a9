"""Files for other programs: WAsP's .tab, a windIO energy resource, and the hourly series."""

from bayeswind.exports.files import SUFFIXES, export, export_paths

__all__ = ["SUFFIXES", "export", "export_paths"]
