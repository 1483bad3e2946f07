"""Life records as maintenance systems export them."""
