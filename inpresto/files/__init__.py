"""Users' files: telling their code from installed code, and writing results safely."""
