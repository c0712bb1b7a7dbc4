"""The `spinor` command. Heavy imports stay inside the commands, so help is quick."""
