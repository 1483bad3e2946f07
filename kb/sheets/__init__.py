"""The declaration of every sheet. Templates, the reader, the store and the docs follow them."""
