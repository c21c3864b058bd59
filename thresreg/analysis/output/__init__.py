"""An analysis as sentences, tables and figures, and the folder that holds them."""
