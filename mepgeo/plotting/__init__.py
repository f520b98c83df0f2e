"""Every figure. Only this folder needs matplotlib."""
