"""Channel names, units and boards, and the options that say what a file or a stream leaves out."""
