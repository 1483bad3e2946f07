"""The Open-PSA Model Exchange Format, read into rows and written from them."""
