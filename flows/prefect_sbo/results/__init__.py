"""A study's status, report and export. Everything here only reads its folder."""
