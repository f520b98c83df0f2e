"""The hunt for wrong routes that needs no reference: each site is held against its variants."""
