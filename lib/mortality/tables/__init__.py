"""Life tables: an array kernel (`kernel`, `ax`, `closure`) under a data-frame layer."""
