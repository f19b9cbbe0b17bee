"""Reports as one HTML file that needs no script and no network, to print or to send on."""
