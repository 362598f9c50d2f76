"""The reports' published tables beside the models' own figures. One module a report, each with `cells()`."""
