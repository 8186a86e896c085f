"""The figures of the bundled analyses. Every module here is imported when a report is drawn."""
