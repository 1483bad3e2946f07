"""The mathematics: values in, values out. Internal; use the `hazardcast` package."""
